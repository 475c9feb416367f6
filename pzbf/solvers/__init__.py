"""The optimisation algorithms, which work on plain arrays in watts.

Nothing here reads a scenario or a data file. The one link to files is that `design.solve` accepts the name
of a user's scheme, and asks `pzbf.core.find_plugin` to import it.
"""
