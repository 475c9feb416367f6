"""Errors in the field: their mean, their quantiles, and a plain simulation that checks both."""
