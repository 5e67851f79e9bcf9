"""The World interface, the state graph over it, heuristics and search."""
