"""Protection of a radar that may be anywhere in a real area, under WInnForum's rules for CBRS.

The rule limits the aggregate interference at every place of the area and at every azimuth of the radar. A
solver can handle only finitely many constraints, so designs are made by constraint generation: solve at some
protection points, search the area for places where that design exceeds the limit, add those places to the
protection points, and solve again. The search is a heuristic, so on real terrain designs keep a 1 dB reserve.

Interference is measured as an interference-to-limit ratio, so the limit holds where it is at most 1. In this
package a "ratio" is that of all devices together, and a "level" is that of one device. A "place" is any
position in the area, and a "pair" is a place together with one device that is near enough to count there.
Array shapes use M for devices, K for masts, P for places, A for the radar's azimuths and N for pairs.

The model:
    region           the area's shape, its first protection points, and grids over it
    masts            the Longley-Rice (ITM) paths from masts to places, cached
    antennas         the pattern of a device that has a fixed antenna
    neighbours       which devices count at a place, and the level of each under the rule
    radiation        the levels of sites that steer beams with arrays

The search for the worst places:
    survey           the places that each mast reaches with least path loss, found from its viewshed
    single_device    the level of each device by itself at those places
    line_scan        the places along a line at which several devices share the radar's main beam
    worst_places     the whole search, which ends in a local search from the best candidates

The users of the search:
    list_guard       constraint generation for move lists
    beam_guard       constraint generation for steered beams
    reasons          each device's margin, which explains why it moves or stays

The independent check, `pzbf verify`, which does not use that search:
    inspection       a dense sample of the area, narrowed down to the places with most interference
    area_simulation  Monte Carlo trials at those places
"""
