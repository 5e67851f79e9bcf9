"""Gymnasium envs: any PDDL problem, and the four domains of the paper."""
