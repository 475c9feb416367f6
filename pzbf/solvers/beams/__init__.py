"""An instance in solver units, and what all beamformers share: starts, the repair and the bound."""
