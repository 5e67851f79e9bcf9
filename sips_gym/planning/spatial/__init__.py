"""Distances to points, around obstacles, and the world of an agent that moves among them."""
