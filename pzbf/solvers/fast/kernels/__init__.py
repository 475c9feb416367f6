"""The inner loops of the schemes `fast`, `mrc`, `zf` and `blind`, which numba turns into machine code.

They work in place on the arrays that `state` declares. They also run, slowly, as plain Python.
"""
