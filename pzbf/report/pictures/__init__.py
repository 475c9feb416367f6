"""One module for each kind of figure, and the look that they share."""
