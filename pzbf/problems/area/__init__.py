"""The problems of a real protection area: the move list, and steering in its place."""
