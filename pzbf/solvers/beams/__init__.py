"""What the beamformers share: the normalised instance, sets of links to start from, repair and bound."""
