"""Inner loops in plain Python, which numba compiles: for the solver and for terrain alike."""
