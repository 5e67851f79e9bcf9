"""Envs in which the learner helps a simulated principal toward a hidden goal."""
