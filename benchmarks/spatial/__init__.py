"""Goal inference on envs that others wrote, with actors that are not the observer's model."""
