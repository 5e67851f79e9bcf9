"""What an agent last did in each state, which it may do again from habit."""

from typing import Any

from sips_gym.jit import inline
from sips_gym.planning.world import WAIT, World

_MOST_STATES = 20_000  # An episode may never end, so all is forgotten once there are this many.


class Habits:
    """The last action that was taken in each state of one episode.

    Where `waits_are_chosen`, a wait never becomes a habit: an agent that waits for its helper is not stuck.
    """

    def __init__(self, world: World[Any]) -> None:
        self._ignores_waits = world.waits_are_chosen
        self._actions: dict[Any, int] = {}

    def last_action(self, state: Any) -> int | None:
        """Return what the agent last did in a state, or None if the state is new."""
        return self._actions.get(state)

    def record(self, state: Any, action: int) -> bool | None:
        """Note an action. Tell whether it repeats the last one in that state, or None if the state is new."""
        last = self._actions.get(state)
        if last is None and len(self._actions) >= _MOST_STATES:
            self._actions.clear()
        if action != WAIT or not self._ignores_waits:
            self._actions[state] = action
        return None if last is None else last == action


@inline
def with_habit(probability: Any, habit: Any, repeats: Any) -> Any:
    """Return an action's probability for an agent that repeats its last one with probability `habit`."""
    return (1 - habit) * probability + habit * repeats
