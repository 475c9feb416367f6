"""What must hold where: the protected points, the error models, and the check of a design."""
