"""The likelihood of an action, for agents that plan in a model of the env."""
