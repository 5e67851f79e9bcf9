"""A ground PDDL task as arrays, and the kernels that step it and estimate distances in it."""
