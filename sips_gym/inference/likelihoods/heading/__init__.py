"""The likelihood of a heading, for agents that move toward points."""
