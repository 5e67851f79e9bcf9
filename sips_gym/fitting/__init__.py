"""Fits an observer to trajectories whose goals are known."""
