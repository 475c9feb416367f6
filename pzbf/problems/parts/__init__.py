"""The problem `split`, with its settings and columns, its prior, its cells, and what an attacker learns."""
