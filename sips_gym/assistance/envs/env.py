"""Any PDDL problem as a two-agent env: a simulated principal, and the helper that the learner controls."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self, TypeAlias

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.assistance.adapter import HistoryAdapter
from sips_gym.assistance.envs.errands import DEFAULT_LIMITS, ErrandPlanner, SearchLimits
from sips_gym.assistance.envs.principals import Principal, PrincipalRunner
from sips_gym.assistance.envs.roles import Actions, Role, select_actions
from sips_gym.assistance.envs.splits import check_split, is_in_split
from sips_gym.cache import shared
from sips_gym.envs.pddl_env import PDDLEnv, Vector
from sips_gym.envs.rendering.picture import Picture
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.pddl.plans import WAIT_LABEL
from sips_gym.pddl.syntax import spell
from sips_gym.planning.arrays import Floats
from sips_gym.planning.loading import Goals
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import WAIT, goal_index
from sips_gym.wrappers.adapters.pddl.task import TaskAdapter

Turns: TypeAlias = list[tuple[int, bytes]]
"""The (action, state after it) of each move in one step: the helper's, and then the principal's."""

DEFAULT_PRINCIPAL = BoundedPlanner(heuristic="h_ff")

_MAX_DRAWS = 1000  # One start in five is a test start, so this many failures are not bad luck.
# The default principal seldom takes twice its plan's length. A helper that blocks it must not stall training.
_TIME_PER_PLAN, _LEAST_TIME_LIMIT = 5, 100


class AssistanceEnv(gym.Env[Vector, Any]):
    """A principal pursues a hidden goal, and the learner controls its helper.

    In each step the helper moves, and then the principal. The principal plans as if it were alone, and
    replans when the helper changes something that matters to it.

    ## Actions
    `Discrete`: 0 waits, and the rest are the helper's actions, as `action_names` lists them. One that does
    not apply changes nothing; `action_masks()` says which do.

    ## Observations
    A float32 vector, named in `observation_names`: the task's observation; the principal's last move,
    one-hot, or zeros if it waited; and with `show_goal`, a one-hot goal.

    ## Rewards
    -1 for each turn that the principal takes, waiting included.

    ## Episode end
    The episode terminates when the goal holds. `reset` draws a start and, independently, a goal, which
    `info["true_goal"]` reports. It takes the options "goal" and "state", as `PDDLEnv` does.
    `make_helper_env` adds a time limit if there is none: 100 steps, or five times the longest plan.

    Args:
        task: The problem, with both agents' actions. It also does the rendering.
        helper_actions: Names of action schemas or of objects, which select the actions that mention them.
            Or a function that is given a label such as `("stack", "a", "b")`.
        principal_actions: Likewise. By default, all that are not the helper's. The two may overlap.
        principal: An agent's settings, or your own policy, which acts as in `solo()`. Train one there.
        scramble: How many random actions lead from the problem's initial state to an episode's start.
            To draw starts in another way, override `draw_start`.
        split: Which starts to draw: "train", "test" (one in five, and none of "train") or "all".
        show_goal: Whether the observation shows the goal.

    Attributes:
        world: The whole task. `world.decode(env.state)` unpacks the state.
        helper_role: The helper's part of the task.
        principal_role: The principal's part.
        history: The `turns` of each step of the episode so far.
        goal_form: The form in which `make_helper_env` shows a posterior, unless it is told another.
    """

    metadata = PDDLEnv.metadata
    goal_form = "posterior"
    history: list[Turns]
    _context_names: Sequence[str] = ()  # what a subclass shows after the task's observation, from 0 to 1
    _context: Sequence[float] | Vector = ()
    _time_limit: int | None = None

    def __init__(
        self,
        task: PDDLEnv,
        helper_actions: Actions,
        *,
        principal_actions: Actions | None = None,
        principal: Principal = DEFAULT_PRINCIPAL,
        scramble: int = 0,
        split: str = "all",
        show_goal: bool = False,
    ) -> None:
        if not isinstance(task, gym.Env) or not isinstance(task.unwrapped, PDDLEnv):
            raise SipsGymError(f"the task must be a PDDLEnv, not {task!r:.60}")
        check_split(split)
        check_integer("scramble", scramble)
        self._task = copy.deepcopy(task.unwrapped)  # so that one task can serve several envs
        self.world, self.goal_names = self._task.world, self._task.goal_names
        if len(self._task.observation_names) != len(self.world.layout.names):
            raise SipsGymError("the task shows the goal: pass show_goal to the AssistanceEnv instead")
        self.split, self._scramble = split, scramble
        helper = select_actions(self.world, helper_actions)
        if principal_actions is None:
            own = tuple(sorted(set(range(len(self.world.action_names))).difference(helper)))
        else:
            own = select_actions(self.world, principal_actions)
        if not helper or not own:
            raise SipsGymError(f"the {'principal' if helper else 'helper'} is left with no action")
        self._assign_roles(helper, own, show_goal)
        self._principal: PrincipalRunner | None = self._make_principal(principal)

    @property
    def state(self) -> bytes:
        """The current state, packed. It does not hold the goal."""
        return self._task.state

    @property
    def turns(self) -> Turns:
        """The (action, state after it) of the last step's moves. Actions are ids in `world`, or WAIT.

        The helper's comes first and then, unless that reached the goal, the principal's.
        """
        return self.history[-1] if self.history else []

    @property
    def principal_turns(self) -> int:
        """How many turns the principal has taken in this episode."""
        return sum(len(turns) - 1 for turns in self.history)

    @property
    def render_mode(self) -> str | None:
        """The task's render mode."""
        return self._task.render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        self._task.render_mode = mode

    def draw_start(self, rng: np.random.Generator) -> bytes:
        """Return a packed state. `reset` draws again if it is of the other split or already meets a goal."""
        state = self.world.initial
        for _ in range(self._scramble):
            if moves := self.world.transitions(state):
                state = moves[rng.integers(len(moves))].state
        return state

    def goal_inference_adapter(self, goals: Goals) -> AssistanceAdapter:
        """Return what lets `GoalInferenceWrapper` watch the principal."""
        return AssistanceAdapter(self, goals)

    def solo(self) -> Self:
        """Return an env to train a principal in: the learner has its actions, sees the goal and is alone."""
        solo = copy.copy(self)
        solo._task, solo._principal, solo._np_random, solo.spec = copy.deepcopy(self._task), None, None, None
        solo._assign_roles(self.principal_role.actions, (), show_goal=True)
        return solo

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        options = options or {}
        in_task = self._draw_candidates()
        goal = int(self.np_random.integers(len(self.goal_names)))
        self._goal = goal if options.get("goal") is None else goal_index(options["goal"], self.goal_names)
        start = options["state"] if "state" in options else self._start()
        # Separate random streams make the episode depend on the seed alone, and not on earlier episodes.
        task_seed, principal_seed = self.np_random.integers(2**63, size=2).tolist()
        options = {**options, "goal": in_task[self._goal], "state": start}
        facts, _ = self._task.reset(seed=task_seed, options=options)
        if self._principal is not None:
            self._principal.reset(self._goal, self.goal_names, np.random.default_rng(principal_seed))
        self.history = []
        return self._observe(facts, WAIT), self._info(invalid=False)

    def step(self, action: Any) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        number = action[()] if isinstance(action, np.ndarray) else action  # `predict` gives a 0-d array
        if not (isinstance(number, int) and number == WAIT):
            check_integer("an action", number, 0, len(self.action_names) - 1)
        task, move, reward = self._task, WAIT, 0.0
        facts, _, reached, _, info = task.step(self._helper_ids[number - 1] if number > 0 else WAIT)
        self.history.append([(task.last_action, task.state)])
        if not reached:
            facts, _, reached, _, _ = task.step(self._principal_move(facts))
            move, reward = task.last_action, -1.0
            self.turns.append((move, task.state))
        truncated = not reached and self._time_limit is not None and len(self.history) >= self._time_limit
        return self._observe(facts, move), reward, reached, truncated, self._info(info["invalid_action"])

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which of the helper's actions apply. Waiting always does."""
        return self._masks(self._helper_ids)

    def turns_left(self) -> float:
        """Estimate the principal's turns to its true goal, with the best help. It is for shaping rewards.

        The principal is taken to follow a short plan, while the helper does the most useful thing that it
        can for that goal, as a `PlanningHelper` would. In `solo()` it is the length of the learner's plan.
        """
        return self._planner().turns_left(self.state, self._goal)

    def action_index(self, name: str) -> int:
        """Return the id of one of the helper's actions, given in PDDL. That of "(--)" is 0."""
        action = self._task.action_index(name)
        if action != WAIT and action not in self.helper_role.actions:
            raise SipsGymError(f"{name} is not one of the helper's actions")
        return (WAIT, *self.helper_role.actions).index(action)

    def picture(self) -> Picture:
        """Return what draws the states."""
        return self._task.picture()

    def render(self) -> Any:
        return self._task.render()

    def close(self) -> None:
        self._task.close()

    def _assign_roles(self, helper: tuple[int, ...], principal: tuple[int, ...], show_goal: bool) -> None:
        """Give each agent its actions, and set the spaces that follow from them."""
        names, layout = self.world.action_names, self.world.layout
        self.helper_role, self.principal_role = Role.of(self.world, helper), Role.of(self.world, principal)
        self.action_names = (spell(WAIT_LABEL), *(names[action] for action in helper))
        self.action_space = gym.spaces.Discrete(len(self.action_names))
        shown = [*self._context_names, *(f"principal did {names[action]}" for action in principal)]
        shown += [f"goal: {name}" for name in self.goal_names] if show_goal else []
        self.observation_names = (*layout.names, *shown)
        self.observation_space = self._box(len(shown))
        self.history = []
        self._helper_ids, self._show_goal, self._goal = np.array(helper), show_goal, 0
        first_move = len(layout.names) + len(self._context_names)
        self._move_entries = {action: first_move + n for n, action in enumerate(principal)}

    def _box(self, extra: int) -> gym.Space[Any]:
        """Return the space of the task's observations, followed by some entries from 0 to 1."""
        low, high = self.world.layout.low, self.world.layout.high
        return gym.spaces.Box(np.pad(low, (0, extra)), np.pad(high, (0, extra), constant_values=1))

    def _make_principal(self, principal: Principal) -> PrincipalRunner:
        observations = self._box(len(self._context_names) + len(self.goal_names))
        actions = gym.spaces.Discrete(1 + len(self.principal_role.actions))
        runner = PrincipalRunner(principal, (observations, actions), "train it on env.unwrapped.solo()")
        runner.set_world(self.principal_role)
        return runner

    def _draw_candidates(self) -> Sequence[int]:
        """Choose this episode's candidates, and return their indices among the task's goals."""
        return range(len(self.goal_names))

    def _start(self) -> bytes:
        for _ in range(_MAX_DRAWS):
            state = self.draw_start(self.np_random)
            meets_goal = any(self.world.is_goal(state, goal) for goal in range(len(self.goal_names)))
            if not meets_goal and self._is_in_split(state):
                return state
        raise SipsGymError(
            f"none of {_MAX_DRAWS} starts was in the split {self.split!r} with no goal already met: "
            "vary the starts with scramble= or draw_start, or pass split='all'"
        )

    def _is_in_split(self, start: bytes) -> bool:
        return is_in_split(_canonical_text(self.world, start), self.split)

    def _principal_move(self, facts: Vector) -> int:
        if self._principal is None:
            return WAIT
        if self._principal.policy is None:
            return self._principal.agent.act(self.principal_role.relevant_part(self.state))
        actions, goal = self.principal_role.actions, np.arange(len(self.goal_names)) == self._goal
        seen = np.concatenate([facts, self._context, goal], dtype=np.float32)
        choice = self._principal.policy(seen, self._masks(np.array(actions)), self._goal)
        check_integer("the principal's action", choice, 0, len(actions))
        return (WAIT, *actions)[int(choice)]

    def _planner(self, limits: SearchLimits = DEFAULT_LIMITS) -> ErrandPlanner:
        """Return the planner for the current candidates. In `solo()` the learner is the one who plans."""
        roles = self.principal_role, self.helper_role
        principal, helper = roles if self._principal is not None else reversed(roles)
        return shared(ErrandPlanner, principal, helper, self.world, limits)

    def _masks(self, actions: NDArray[np.int_]) -> NDArray[np.bool_]:
        return np.concatenate([(True,), self._task.action_masks()[actions]])

    def _observe(self, facts: Vector, move: int) -> Vector:
        observation = np.zeros(len(self.observation_names), np.float32)
        observation[: len(facts)] = facts
        observation[len(facts) : len(facts) + len(self._context)] = self._context
        if move != WAIT:
            observation[self._move_entries[move]] = 1
        if self._show_goal:
            observation[self._goal - len(self.goal_names)] = 1
        return observation

    def _info(self, invalid: bool) -> dict[str, Any]:
        masks = self.action_masks().view(np.int8)
        return {"action_mask": masks, "invalid_action": invalid, "true_goal": self._goal}


def turns_by_action(
    env: AssistanceEnv, goal: int | None = None, limits: SearchLimits = DEFAULT_LIMITS
) -> Floats:
    """Return the turns to a goal, by default the true one, after each action: inf if it does not apply."""
    return env._planner(limits).turns_by_action(
        env.state, env.action_masks(), env._goal if goal is None else goal
    )


def set_time_limit(env: AssistanceEnv, steps: int | None = None) -> None:
    """Truncate episodes, by default at a multiple of the longest plan from the problem's initial state."""
    if steps is None:
        goals = range(len(env.goal_names))
        longest = max(env._planner().turns_alone(env.world.initial, goal) for goal in goals)
        steps = max(_LEAST_TIME_LIMIT, round(_TIME_PER_PLAN * longest))
    env._time_limit = steps


class AssistanceAdapter(HistoryAdapter, TaskAdapter):
    """Watches the principal, in the world of its own actions. The helper's moves are no evidence."""

    _env: AssistanceEnv

    def __init__(self, env: AssistanceEnv, goals: Goals) -> None:
        super().__init__(env, goals)
        own = env.principal_role
        self.world = own if goals is None else Role(self.world, own.actions, stops_at_goal=False)

    def begin(self, observation: Any) -> None:
        super().begin(observation)
        if not self._has_own_goals:
            self.world = self._env.principal_role

    def _evidence(self, entry: Turns) -> Sequence[Evidence]:
        _, after_helper = entry[0]
        evidence: list[Evidence] = [Change(self._translate(after_helper))]
        for action, after in entry[1:]:
            evidence.append(Step(action, self._translate(after)))
        return evidence


@lru_cache(maxsize=8192)  # Unpacking a state costs as much as several steps.
def _canonical_text(world: PDDLWorld, state: bytes) -> str:
    """Return how a state differs from the initial one, as text that does not depend on how it is packed."""
    (atoms, values), initial = world.decode(state), world.task.problem.initial
    changes = [
        *(atoms ^ initial.atoms),
        *((*fluent, value) for fluent, value in values.items() - initial.values.items()),
    ]
    return " ".join(sorted(map(spell, changes)))
