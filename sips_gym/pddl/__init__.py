"""PDDL: text to syntax tree to ground task, and the plain interpreter that defines the semantics."""
