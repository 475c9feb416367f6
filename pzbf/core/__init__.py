"""What every layer uses: array types, units, errors and limits."""
