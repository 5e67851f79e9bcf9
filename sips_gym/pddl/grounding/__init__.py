"""From the syntax tree to the ground task. `grounder.ground` is the entry point."""
