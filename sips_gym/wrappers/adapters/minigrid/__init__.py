"""MiniGrid and BabyAI: a model of their rules, read from the grid and never from the mission."""
