"""The table of random streams, which keeps apart the different uses of the setting `seed`.

A generator is made with `default_rng([seed, Stream.NAME, ...])`. The streams are independent, so drawing more
numbers for one purpose changes no other result. Stored results depend on these values: give a new purpose a
new number, and never change an old one.

The solvers' own random choices use fixed seeds, and so are not listed. `tables/emission.py` uses the bare
seed, which no draw's generator does.
"""

from enum import IntEnum


class Stream(IntEnum):
    REPORTED_DRAWS = 0  # receivers, fading and Monte Carlo trials of the draws that a result reports
    DESIGN_DRAWS = 1  # further draws, to which a design is fitted, so that it never sees the reported ones
    ARRAY_FACING = 2  # the direction of each array, with `array_facing: random`
    VERIFICATION = 3  # the Monte Carlo trials of `pzbf verify`, which no design has seen
    PRIVACY = 4  # the radar's cells and the zones that it announces, when privacy is measured
    GRANTS = 5  # the Monte Carlo trials to which grants and codebook bitmaps are fitted
    SPLIT = 6  # the Monte Carlo trials of the move lists that guide the split of an area
    REASONS = 7  # the Monte Carlo trials that explain why each device of a move list was moved
