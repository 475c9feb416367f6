"""What problems are made of: their type, their outcomes, and the design of one draw's beams."""
