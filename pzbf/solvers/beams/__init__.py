"""Beamformers for the rate problem, and the bound on all of them."""
