"""Converts between trajectory files and Minari's data sets."""

OWN_METADATA = "sips_gym"
"""The entry, in the metadata of a data set and of each episode, for what Minari has no place for."""
