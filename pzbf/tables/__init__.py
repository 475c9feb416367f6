"""Turns one stored row of a result into tables, beams and radiated power, for scripts, exports and maps."""
