"""What the beamformers share: the scaled instance, the first links, the final repair, and the upper bound."""
