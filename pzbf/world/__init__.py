"""Where things stand and how signals travel: sites, arrays, channels and propagation."""
