"""Move lists on plain arrays: which devices may stay on a radar's channel.

There are D devices, P protected points, A azimuths of the radar, and N pairs of a point and a device near
it. A row is a point and an azimuth. Levels and loads are in units of the limit, so a row holds at 1.
"""
