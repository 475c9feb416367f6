"""The forms in which `pzbf export` writes shapes and grants."""
