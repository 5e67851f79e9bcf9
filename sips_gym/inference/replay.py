"""Turns a recorded plan or path into evidence."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Sighting, sighting
from sips_gym.pddl.plans import WAIT_LABEL, PlanStep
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


def path_evidence(path: ArrayLike, space: Space) -> tuple[Point | None, list[Sighting]]:
    """Return a path's first point, and a step to each later one."""
    start, *rest = space.path(path)
    return start, [sighting(WAIT, point) for point in rest]
