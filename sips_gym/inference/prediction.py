"""What an agent is expected to do next, as drawn in the paper's Figure 1."""

from typing import Any

import numpy as np

from sips_gym.agents.behaviour import Behaviour, Mind
from sips_gym.planning.world import WAIT, Transition

_HORIZON = 100
_PATIENCE = 3


def predict(behaviour: Behaviour, mind: Mind, state: Any, seed: int) -> list[Transition]:
    """Follow the agent's plan, and those that it makes after it, taking the likeliest move at each step.

    The prediction ends at the goal, or where the agent would only wait or retrace its steps.
    """
    rng = np.random.default_rng(seed)
    steps: list[Transition] = []
    visited, failures = {state}, 0
    while len(steps) < _HORIZON and failures < _PATIENCE and not behaviour.world.is_goal(state, mind.goal):
        goal, mind = mind.goal, behaviour.update_plan(mind, state, rng)
        move = max(behaviour.moves(mind, state), key=lambda move: move.probability)
        if mind.goal != goal or move.action == WAIT or move.state in visited:
            mind, failures = Mind(goal, mind.kind), failures + 1
            continue
        steps += [step for step in behaviour.graph.outcomes(state, move.action) if step.state == move.state]
        mind, state, failures = mind._replace(plan=move.plan), move.state, 0
        visited.add(state)
    return steps
