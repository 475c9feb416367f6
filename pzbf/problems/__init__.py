"""One module for each problem, and the table of them."""
