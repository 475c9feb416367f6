"""Longley-Rice (ITM) 1.2.2 in point-to-point mode, for many paths at once.

The equations are those of G. Hufford, "The ITS Irregular Terrain Model, version 1.2.2: the algorithm"
(NTIA), with the constants that CBRS fixes: vertical polarisation, permittivity 25, conductivity 0.02 S/m,
broadcast variability without location variability (mdvar 13), and confidence 0.5.
"""
