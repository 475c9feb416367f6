"""The ground's elevations, and ITM's loss along geodesics over them. No module here opens a file."""
