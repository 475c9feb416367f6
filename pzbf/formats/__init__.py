"""Readers of other people's files: site lists, areas, terrain rasters, antenna patterns and arrays."""
