"""The parts of a geography that come from terrain, and from a protection area's own data."""
