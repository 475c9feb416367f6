"""Running setups: workers, clusters, and the Python function `pzbf.run`."""
