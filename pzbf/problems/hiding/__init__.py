"""The problem `privacy`, with its settings and columns, its inputs, and the designs of its zones."""
