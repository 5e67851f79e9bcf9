"""A feature vector for each candidate goal, which a policy can use."""

from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World, default_heuristic
from sips_gym.wrappers.adapters.layers import discrete_actions


class GoalDescriptions:
    """Reads descriptions from the adapter of a `GoalInferenceWrapper`, or else makes them from its world.

    Args:
        env: An env with that wrapper in it.

    Attributes:
        length: How many numbers describe a goal.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = env
        # A place is best described from where a helper stands, which only an env above the wrapper knows.
        self._viewpoint = "viewpoint" if env.has_wrapper_attr("viewpoint") else "watched_state"
        self._adapter = env.get_wrapper_attr("adapter")
        self._actions = len(discrete_actions(env))
        self.length: int = self._adapter.description_length or 1 + self._actions

    def now(self) -> Floats:
        """Return a row for each of this episode's candidates."""
        state = self._env.get_wrapper_attr(self._viewpoint)
        if state is None:  # The agent has yet to enter the env.
            return np.zeros((0, self.length))
        if self._adapter.description_length:
            return self._checked(np.asarray(self._adapter.describe_goals(state), np.float64))
        return describe_by_distance(self._adapter.world, state, self._actions)

    def _checked(self, rows: Floats) -> Floats:
        shape = len(self._adapter.goal_names), self.length
        if rows.shape != shape or not np.isfinite(rows).all():
            raise SipsGymError(
                f"describe_goals must return finite numbers of shape {shape}, a row of description_length "
                f"for each goal, but gave shape {rows.shape}: {rows.tolist()!r:.60}"
            )
        return rows


def describe_by_distance(world: World[Any], state: Any, actions: int) -> Floats:
    """Describe the goals of any world: how near each is, and which actions lead toward it.

    A row is 1 / (1 + distance) and then, for each action, the expected fall in the distance, from -1 to 1.
    It is all zeros for a goal that is out of reach.
    """
    estimate = default_heuristic(world)
    distances = estimate(state)
    in_reach = np.isfinite(distances)
    rows = np.zeros((len(distances), 1 + actions))
    rows[:, 0] = 1 / (1 + distances)
    for action, after, _, probability in world.transitions(state):
        if 0 <= action < actions:
            falls = distances[in_reach] - estimate(after)[in_reach]
            rows[in_reach, 1 + action] += probability * falls.clip(-1, 1)
    return rows
