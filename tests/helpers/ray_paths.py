"""A small file of ray-traced paths."""

PATHS = """set,power_db,azimuth_deg,elevation_deg
0,0,0,0.1
0,-3.5,140,0.1
0,-40,20,-30
1,0,0,0.1
1,-6,-25.5,2
"""
