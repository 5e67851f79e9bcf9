"""Trajectory files, data sets, metrics and plots."""
