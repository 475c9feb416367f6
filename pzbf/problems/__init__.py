"""The four problems: each joins the model to the solvers and yields one result row a draw."""
