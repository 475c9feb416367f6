"""Solvers for move lists, which say what devices must leave a radar's channel. They work on plain arrays.

There are D devices, P protection points and A azimuths of the radar. N counts the pairs of a point and a
device that is near enough to count there. Each point and azimuth is one constraint, numbered ``point * A +
azimuth``. Interference is given as an interference-to-limit ratio, so a constraint holds if it is at most 1.

    radar           the radar's antenna pattern and its azimuths
    exposure        each device's interference at each point, and the evaluation of a list
    standard        the list that WInnForum's standard prescribes
    packing         the integer program that keeps most devices under linear constraints
    optimised_list  our list, under either of WInnForum's rules, and a bound on any list
    margins         how far each device's power could rise, or must fall
"""
