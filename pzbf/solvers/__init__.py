"""Mathematics on plain arrays in watts. Nothing here knows of YAML, dBm or files."""
