"""Step 1 of the paper: choose the privacy zone, the links that are kept, and their power grants."""
