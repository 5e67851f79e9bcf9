"""Goal inference for anything that moves: the goals are points, and the evidence is the ground covered."""
