"""Any PDDL problem as a Gymnasium env."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.envs.options import checked_options
from sips_gym.envs.rendering.picture import FactsPicture, Picture
from sips_gym.envs.rendering.window import Window
from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import WAIT_LABEL, read_action
from sips_gym.pddl.syntax import spell
from sips_gym.planning.compiled import stepping
from sips_gym.planning.compiled.dynamics import new_scratch
from sips_gym.planning.compiled.layout import unpack
from sips_gym.planning.loading import Goals, load_world
from sips_gym.planning.world import WAIT, goal_index
from sips_gym.text import Source
from sips_gym.warning import warn

Vector = NDArray[np.float32]


class PDDLEnv(gym.Env[Vector, Any]):
    """A PDDL problem, in which the agent is given one of several candidate goals.

    ## Actions
    `Discrete`: one id for each ground action that may ever apply, in the order in which the files declare
    actions and objects. `action_masks()` and `info["action_mask"]` say which apply now. One that does not
    leaves the state as it is, and sets `info["invalid_action"]`. `step(sips_gym.WAIT)` does nothing.

    ## Observations
    A float32 vector, whose entries are named in `observation_names`: 0 or 1 for each fact that can change,
    the value of each fluent that can change and, with `show_goal`, a one-hot goal.

    ## Rewards
    1 for reaching the goal, and otherwise 0. `info["action_cost"]` is the action's cost in the domain.

    ## Episode end
    The episode terminates when the goal holds after a step. `reset` draws the goal uniformly, and
    `info["true_goal"]` reports it. `reset(options={"goal": g})` fixes it, by index or by name, and
    `reset(options={"state": s})` starts from a packed state.

    ## Rendering
    No picture shows the true goal. By default a picture lists the facts that can change. For another,
    override `picture()` and return an object with `text(state)` and `image(state)`. If it also has
    `locate(state)`, which gives the agent's pixel, storyboards draw plans as arrows.

    Args:
        domain: A path, or PDDL text.
        problem: A path, or PDDL text.
        goals: The candidate goals: formulas, or a file with one a line. By default, the problem's goal.
        goal_names: What to call the goals. By default, their formulas.
        show_goal: Whether the observation shows the goal.
        render_mode: "ansi", "rgb_array" or "human".
        strict: Whether to refuse a file that has a fault that leaves its meaning clear, instead of warning.
        limits: How large the files and the ground task may be.

    Attributes:
        world: The ground task, for agents and observers. `world.decode(env.state)` unpacks the state.
        last_action: The action that the last step took, or WAIT if it took none.
    """

    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        domain: Source,
        problem: Source,
        goals: Goals = None,
        *,
        goal_names: Sequence[str] | None = None,
        show_goal: bool = False,
        render_mode: str | None = None,
        strict: bool = False,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown_name("render mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.world = load_world(domain, problem, goals, strict=strict, limits=limits)
        self.problem = self.world.task.problem
        self.action_names = self.world.action_names
        self.goal_names = self.world.goal_names
        if goal_names is not None:
            self.goal_names = _check_names(goal_names, len(self.world.goal_names))
        if not self.action_names:
            message = f"{self.problem.source}: no action can ever apply, given the objects and :init"
            if strict:
                raise SipsGymError(message)
            warn(f"{message}, so the agent can only wait")
            self.action_names = (spell(WAIT_LABEL),)  # A `Discrete` space cannot be empty.

        layout = self.world.layout
        shown = tuple(f"goal: {name}" for name in self.goal_names) if show_goal else ()
        self.observation_names = layout.names + shown
        self.observation_space = gym.spaces.Box(
            np.pad(layout.low, (0, len(shown))), np.pad(layout.high, (0, len(shown)), constant_values=1)
        )
        self.action_space = gym.spaces.Discrete(len(self.action_names))
        self.last_action = WAIT
        self._show_goal = show_goal
        self._is_random = any(len(op.branches) > 1 for op in self.world.task.operators)
        self._current = stepping.EnvArrays(
            np.tile(unpack(self.world.initial), (2, 1)),
            np.zeros(len(self.action_names), np.int32),
            new_scratch(self.world.dynamics),
        )
        self._goal = 0
        self._picture: Picture | None = None
        self._window = Window()
        self._take(WAIT)

    @property
    def state(self) -> bytes:
        """The current state, packed. It does not hold the goal."""
        return self._current.rows[0].tobytes()  # type: ignore[no-any-return]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        options = checked_options(options, ["goal", "state"])
        goal = int(self.np_random.integers(len(self.goal_names)))
        self._goal = goal if options.get("goal") is None else goal_index(options["goal"], self.goal_names)
        self._current.rows[0] = self.world.row(options.get("state", self.world.initial))
        observation, _, info = self._take(WAIT)
        if self.render_mode == "human":
            self.render()
        return observation, info

    def step(self, action: Any) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        try:
            number = operator.index(action)
        except TypeError:
            raise SipsGymError(f"an action is a whole number, not {action!r}; see action_index") from None
        if not 0 <= number < len(self.action_names) and number != WAIT:
            raise SipsGymError(f"there is no action {number}: ids run from 0 to {len(self.action_names) - 1}")
        observation, reached, info = self._take(number)
        if self.render_mode == "human":
            self.render()
        return observation, float(reached), reached, False, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions apply."""
        return self._current.operators >= 0

    def action_index(self, name: str) -> int:
        """Return the id of an action such as "(unstack d a)". That of "(--)" is WAIT."""
        label = read_action(name, self.problem)
        if label != WAIT_LABEL and label not in self.world.action_ids:
            raise SipsGymError(f"{name} can never apply in {self.problem.source}, so it has no id")
        return self.world.action_ids.get(label, WAIT)

    def picture(self) -> Picture:
        """Return what draws the states. A domain with a picture of its own overrides this."""
        return FactsPicture(self.problem)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        self._picture = self._picture or self.picture()
        state = self.world.decode(self.state)
        if self.render_mode == "ansi":
            return self._picture.text(state)
        if self.render_mode == "rgb_array":
            return self._picture.image(state)
        return self._window.show(self._picture.image(state), self.metadata["render_fps"])

    def close(self) -> None:
        self._window.close()

    def _take(self, action: int) -> tuple[Vector, bool, dict[str, Any]]:
        world, observation = self.world, np.zeros(len(self.observation_names), np.float32)
        draw = self.np_random.random() if self._is_random and action != WAIT else 0.0
        cost, reached = stepping.step(
            world.dynamics, world.layout.view, self._current, action, draw, self._goal, observation
        )
        if self._show_goal:
            observation[self._goal - len(self.goal_names)] = 1
        applied = cost != stepping.NOT_APPLIED
        self.last_action = action if applied else WAIT
        info = {
            "action_mask": self.action_masks().view(np.int8),  # the type that `Discrete.sample` takes
            "invalid_action": not applied and action != WAIT,
            "action_cost": cost if applied else 0.0,
            "true_goal": self._goal,
        }
        return observation, reached, info


def _check_names(goal_names: Sequence[str], goals: int) -> tuple[str, ...]:
    is_list = isinstance(goal_names, Iterable) and not isinstance(goal_names, str | set | frozenset)
    names = tuple(goal_names) if is_list else ()
    if not is_list or not all(isinstance(name, str) for name in names):
        raise SipsGymError(f"goal_names must be a list of strings, not {goal_names!r}")
    if len(names) != goals:
        raise SipsGymError(f"there are {goals} goals, but {len(names)} names")
    return names
