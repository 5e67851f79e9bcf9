"""The adapters for envs that are written in PDDL: our own, and PDDLGym's."""
