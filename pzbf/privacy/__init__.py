"""What an attacker learns of the radar's cell: mechanisms, attackers and measures, on plain arrays."""
