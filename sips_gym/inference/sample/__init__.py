"""Goal recognition from a sample of a plan: some actions are missing, and some never happened."""
