"""Physics: settings, geometry, the array, propagation and fading."""
