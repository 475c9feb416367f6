"""The schemes that price every limit and search over the links to serve."""
