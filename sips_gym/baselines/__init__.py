"""Value iteration, the agents that act on its values, and the observers that SIPS is compared with."""
