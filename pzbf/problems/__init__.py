"""The problems that pzbf solves. Each is a `Problem` class in its own module, and `registry` lists them.

A *setup* is one combination of a sweep's values. A *draw* is one random placing of the receivers, with its
fading. A problem makes a *plan* once for a setup, and then solves each draw, which gives one row of the
result.

The shapes in this package use these letters: M counts transmitters (also called sites or devices), L links, K
the antennas of a transmitter, C candidate cells and P protection points.
"""
