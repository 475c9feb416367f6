"""`fast` and its baselines, which price every limit and search over the links to serve."""
