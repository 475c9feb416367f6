"""Scenario files, sweeps, workers and the result store."""
