"""Reads MiniGrid and BabyAI envs into the model in `sips_gym.grids.minigrid`."""
