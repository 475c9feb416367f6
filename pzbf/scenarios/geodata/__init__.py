"""Build the parts of a geography from a scenario's site list, area and terrain, and warn of doubtful data."""
