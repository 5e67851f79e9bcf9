"""Measures of observers, on generated trajectories and on public data sets."""
