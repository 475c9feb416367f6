"""Files that other tools write: arrays, site lists and polygons."""
