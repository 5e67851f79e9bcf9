"""Turns a PDDL plan into evidence."""

import warnings
from collections.abc import Sequence

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.inference.evidence import Sighting, sighting
from sips_gym.pddl.plans import WAIT_LABEL, PlanStep
from sips_gym.pddl.syntax import spell
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import WAIT


def replay(world: PDDLWorld, plan: Sequence[PlanStep], *, strict: bool = False) -> list[Sighting]:
    """Work out the states that a plan goes through, for as long as they are certain."""
    state: bytes | None = world.initial
    steps = []
    for label, where in plan:
        action = None if label is None else world.action_ids.get(label, WAIT)
        outcomes = (
            set() if state is None else {t.state for t in world.transitions(state) if t.action == action}
        )
        if label not in (None, WAIT_LABEL) and (action == WAIT or (state is not None and not outcomes)):
            message = f"{where}: {spell(label or ())} does not apply here"
            if strict:
                raise SipsGymError(message)
            warnings.warn(f"{message}, so the state stays as it is", SipsGymWarning, stacklevel=3)
            action = WAIT
        if action != WAIT:
            state = outcomes.pop() if len(outcomes) == 1 else None
        steps.append(sighting(action, state))
    return steps
