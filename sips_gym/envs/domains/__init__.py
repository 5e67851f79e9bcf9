"""The four domains of the SIPS paper. Each is a PDDL file, and a module that writes problems for it."""
