"""Step 1 of the paper: the zone, the links kept and their power grants."""
