"""A model of MiniGrid and BabyAI: states, rules, goals and a heuristic. It needs no env."""
