"""The particle filter: the paper's Algorithm 1."""
