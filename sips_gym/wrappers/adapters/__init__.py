"""Adapters: each turns one family of envs into a World, and its steps into events."""
