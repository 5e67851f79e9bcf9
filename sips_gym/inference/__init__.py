"""Goal inference: the Observer interface, the exact filter with its likelihoods, and the particle filter."""
