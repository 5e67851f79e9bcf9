"""Helpers with SIPS, against helpers that infer nothing."""
