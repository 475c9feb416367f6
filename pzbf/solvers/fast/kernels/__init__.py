"""The inner loops of the priced schemes, in the part of Python that numba turns into machine code.

They work in place on the arrays of `state`, and also run, slowly, as they are written.
"""
