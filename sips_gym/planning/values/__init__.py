"""The least cost of reaching each goal: by value iteration if the states can be listed, else by search."""
