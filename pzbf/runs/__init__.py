"""Running points: workers, clusters, and the Python entry point."""
