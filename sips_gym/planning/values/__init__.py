"""The least cost of reaching each goal: by value iteration where the states fit, and by search."""
