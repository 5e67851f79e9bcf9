"""Goal inference: the Observer interface, and the two filters that invert the agent model."""
