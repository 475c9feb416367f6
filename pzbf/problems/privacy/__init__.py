"""The parts of the problem `privacy`: its settings and columns, its inputs, and the designs of its zones."""
