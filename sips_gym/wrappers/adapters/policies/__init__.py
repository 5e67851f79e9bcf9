"""Goal inference with no model of the env: the watched agent is taken to follow a policy of the user."""
