"""A model of a pilot in shared control, who follows a policy loosely and late."""
