"""Elevation rasters: which files are tiles, what their values mean, and reading them as one surface."""
