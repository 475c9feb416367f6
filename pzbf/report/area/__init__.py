"""The map, the export and the summary of a study under a rule."""
