"""`pzbf export`: which tables of a row it takes, and the formats in which it writes them."""
