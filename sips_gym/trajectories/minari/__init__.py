"""Converts between trajectory files and Minari's data sets."""

OWN_METADATA = "sips_gym"
"""The key under which a data set's metadata, and each episode's, holds the fields that Minari lacks."""
