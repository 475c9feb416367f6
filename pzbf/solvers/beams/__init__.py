"""The beamformers, and what they share: an instance in solver units, starts, the repair and the bound."""
