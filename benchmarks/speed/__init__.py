"""Speed and memory, in CPU time. docs/speed.md has the figures and the method."""
