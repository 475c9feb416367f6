"""Scenario files into checked points."""
