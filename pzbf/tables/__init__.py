"""A stored row, decoded: its tables, its beams, and what it radiates."""
