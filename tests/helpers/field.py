"""A small network under the errors of the field, with a limit on the 95th percentile."""

ERRORS = {"array_error_db": -20, "azimuth_error_deg": 2, "tilt_error_deg": 1, "scatter_db": -13}

NETWORK = {"transmitters": 3, "receivers": 6, "antennas": 6, "candidate_cells": 4, "cell_size_km": 3}

SETUP = NETWORK | ERRORS | {"threshold_dbm": -130, "protect": "cells", "protection_quantile": 0.95}
