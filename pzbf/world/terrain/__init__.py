"""The ground, from the user's elevation rasters, and ITM's loss along geodesics over it."""
