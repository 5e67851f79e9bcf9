"""Turns a recorded plan or path into evidence."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Sighting, Step, sighting
from sips_gym.pddl.plans import WAIT_LABEL, PlanStep
from sips_gym.planning.arrays import numbers
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.planning.world import WAIT
from sips_gym.warning import warn

_REMEDY = (
    ". If actions are missing or wrong, you may mean `sips-gym infer --sample` or infer_goal_from_sample; "
    "or write ... where some are missing"
)


def replay(world: PDDLWorld, plan: Sequence[PlanStep], *, strict: bool = False) -> list[Sighting]:
    """Work out the states that a plan goes through, wherever they are certain."""
    state: bytes | None = world.initial
    steps, remedy = [], _REMEDY
    for step in plan:
        if not isinstance(step.action, tuple):
            state = _seen_state(world, step)
            steps.append(sighting(step.action, state))
            continue
        action = world.action_ids.get(step.action, WAIT)
        outcomes = (
            set() if state is None else {t.state for t in world.transitions(state) if t.action == action}
        )
        if step.action != WAIT_LABEL and (action == WAIT or (state is not None and not outcomes)):
            message = f"{step.where}: {step} does not apply here"
            if strict:
                raise SipsGymError(message + remedy)
            warn(f"{message}, so the state stays as it is{remedy}")
            action, remedy = WAIT, ""  # Once is enough.
        if action != WAIT:
            state = outcomes.pop() if len(outcomes) == 1 else None
        steps.append(sighting(action, state))
    return steps


def _seen_state(world: PDDLWorld, step: PlanStep) -> bytes | None:
    try:
        return None if step.state is None else world.encode(step.state)
    except SipsGymError as error:
        raise SipsGymError(f"{step.where}: {error}") from None


def path_evidence(path: ArrayLike, space: Space) -> tuple[Point, list[Step]]:
    """Return a path's first point, and a step to each later one."""
    points = numbers(path)
    if points is None or points.ndim != 2 or points.shape[1] != space.dimensions or not len(points):
        found = f"is {path!r:.80}" if points is None else f"has shape {points.shape}"
        raise SipsGymError(
            f"the path must be one or more points of {space.dimensions} numbers, as each goal is, but {found}"
        )
    start, *rest = map(tuple, points.astype(np.float64).tolist())
    return start, [Step(WAIT, point) for point in rest]
