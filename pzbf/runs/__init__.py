"""Running setups: workers, clusters, and the Python entry setup."""
