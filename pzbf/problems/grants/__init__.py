"""`rate` with `coordination: grants`: a database makes grants, and each site designs its own beams."""
