"""Kernels: inner loops, written in plain Python, that numba compiles for the beam solver and for terrain.

`kernel` marks such a loop, and `array_table` carries its arrays. `compiler` runs numba, and `compile_jobs`
spreads the first compilation over several processes. `lanes` are vector operations that a kernel may use, and
`extensions` teaches numba about tables and lanes.
"""
