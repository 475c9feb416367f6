"""Figures, claims and exports, made from result files alone."""
