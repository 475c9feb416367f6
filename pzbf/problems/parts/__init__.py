"""What the problem `split` needs to cut an area into parts: cells, a prior, move lists and an attacker."""
