"""Site lists."""
