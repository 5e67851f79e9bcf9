"""Models of grid worlds. They never import an env."""
