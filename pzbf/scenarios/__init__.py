"""Scenario files into checked setups."""
