"""The two halves of `coordination: grants`: the database that makes grants, and the sites that use them."""
