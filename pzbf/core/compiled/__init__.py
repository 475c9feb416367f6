"""Turns the plain Python of `kernels` into machine code, once, and calls it."""
