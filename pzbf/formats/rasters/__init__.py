"""Read elevation rasters: which files of a download are tiles, where each lies, and what its values mean."""
