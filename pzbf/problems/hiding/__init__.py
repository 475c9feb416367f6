"""What the problem `privacy` needs to hide the radar: its inputs, and the beams that protect each zone."""
