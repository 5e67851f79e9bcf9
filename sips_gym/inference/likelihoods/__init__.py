"""How probable a step is under each goal: the likelihoods that `GoalFilter` runs on."""
