"""A helper that needs no training."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.agents.goals import prior_weights
from sips_gym.assistance.envs.env import AssistanceEnv
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.arrays import Floats
from sips_gym.planning.breadth_first import breadth_first
from sips_gym.planning.search import Status
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT

Errand = tuple[int, ...]
"""A shortest sequence of the helper's actions that changes a fact which matters to the principal."""

_Result = TypeVar("_Result")

_DEAD_END_COST = 100.0  # in turns, if the principal can no longer reach the goal: more than any plan here
_ACTION_COST = 1e-3  # It only breaks ties between errands, in favour of the shorter and then of waiting.
_MIN_RELATIVE_PROBABILITY = 1e-3  # A goal this much less probable than the likeliest is not worth a search.


class PlanningHelper:
    """Takes the action after which the principal is expected to finish soonest, under the posterior.

    For each action and goal it simulates the rest of the episode. The principal follows the plan of an A*
    search. The helper carries out its best errand for that goal, where an errand is a shortest sequence of
    its actions that changes a fact which matters to the principal. So it does at once what serves every
    likely goal, and otherwise waits until the lost turn outweighs the risk of being wrong. It never acts just
    to learn the goal, and it assumes each action's likeliest outcome.

    Args:
        env: An assistance env. For `predict`, it must be inside a `GoalInferenceWrapper`.
        errands: How many errands to compare, the shortest first.
        search_budget: The most states to expand in one search, for errands or for the principal's plan.

    Example:
        >>> from sips_gym import GoalInferenceWrapper
        >>> env = GoalInferenceWrapper(gym.make("sips_gym/AssistDoorsKeysGems-v0"))
        >>> helper = PlanningHelper(env)
        >>> observation, info = env.reset(seed=0)
        >>> terminated = truncated = False
        >>> while not (terminated or truncated):
        ...     observation, reward, terminated, truncated, info = env.step(helper.predict(observation)[0])
    """

    def __init__(self, env: gym.Env[Any, Any], *, errands: int = 16, search_budget: int = 500) -> None:
        check_integer("errands", errands, 1)
        check_integer("search_budget", search_budget, 1)
        if not isinstance(bare := getattr(env, "unwrapped", env), AssistanceEnv):
            raise SipsGymError(
                f"PlanningHelper needs an assistance env in PDDL, such as AssistBlockWords, not {env}"
            )
        self._wrapped, self._env = env, bare
        self._max_errands, self._budget = errands, search_budget
        self._workspace = Workspace(bare.principal_role)

    def predict(
        self, observation: Any, state: None = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[int, None]:
        """Return (action, None) for the env's state and posterior. The arguments are not used."""
        try:
            posterior = self._wrapped.get_wrapper_attr("goal_posterior")
        except AttributeError:
            raise SipsGymError(
                "there is no posterior to act on: wrap the env in GoalInferenceWrapper"
            ) from None
        if self._wrapped.get_wrapper_attr("goal_names") != self._env.goal_names:
            raise SipsGymError("the posterior must be over the env's own goals: give the wrapper no goals=")
        return int(self.expected_turns(posterior).argmin()), None

    def expected_turns(self, posterior: ArrayLike) -> Floats:
        """Return how long the principal is expected to need after each action: inf if it does not apply."""
        weights = prior_weights(np.asarray(posterior), self._env.goal_names)
        if self._workspace.world is not self._env.principal_role:  # The candidates have changed.
            self._workspace = Workspace(self._env.principal_role)
        self._workspace.trim()
        state, actions = self._env.state, (WAIT, *self._env.helper_role.actions)
        goals = np.flatnonzero(weights >= _MIN_RELATIVE_PROBABILITY * weights.max()).tolist()
        turns = np.full(len(actions), np.inf)
        for number in np.flatnonzero(self._env.action_masks()):
            by_goal = [self._cached(self._turns, state, actions[number], goal) for goal in goals]
            turns[number] = weights[goals] @ by_goal
        return turns

    def _cached(self, compute: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """Return `compute(*arguments)`, memoised in the workspace."""
        if (key := (compute.__name__, *arguments)) not in self._workspace.cache:
            self._workspace.remember(key, compute(*arguments))
        return self._workspace.cache[key]  # type: ignore[no-any-return]

    def _turns(self, state: bytes, action: int, goal: int) -> float:
        """Return the principal's turns if the helper takes an action and then the best errand for a goal."""
        first, after = self._simulate(state, (action,), goal)
        best = self._plan(after, goal)[1] + _ACTION_COST * (action != WAIT)
        for errand in self._cached(self._errands, self._env.helper_role.relevant_part(after)):
            if len(errand) - 1 < best:
                turns, end = self._simulate(after, errand, goal)
                best = min(best, turns + self._plan(end, goal)[1] + _ACTION_COST * (len(errand) + 1))
        return first + best

    def _simulate(self, state: bytes, errand: Errand, goal: int) -> tuple[int, bytes]:
        """Alternate moves until an errand ends or fails. Return the principal's turns and the state."""
        for turns, action in enumerate(errand):
            if not self._plan(state, goal)[1] or action not in (moves := self._cached(self._moves, state)):
                return turns, state
            reply, left = self._plan(moves[action], goal)
            if not left:
                return turns, moves[action]
            state = self._cached(self._moves, moves[action])[reply]
        return len(errand), state

    def _plan(self, state: bytes, goal: int) -> tuple[int, float]:
        """Return the principal's next action, and the turns that it needs alone."""
        return self._cached(self._search, self._env.principal_role.relevant_part(state), goal)

    def _search(self, state: bytes, goal: int) -> tuple[int, float]:
        graph = self._workspace.graph
        table = graph.table("h_ff")
        status, plan = self._workspace.search.solve(state, goal, table, self._budget)
        left = 0.0 if status is Status.GOAL_REACHED else _DEAD_END_COST
        if status is Status.DEAD_END:
            plan = []
        elif status is Status.BUDGET_SPENT:
            left = min(_DEAD_END_COST, graph.estimates(plan[-1].state, table).item(goal))
        return plan[0].action if plan else WAIT, len(plan) + left

    def _errands(self, start: bytes) -> list[Errand]:
        """Return the shortest errands from a state, by breadth-first search."""
        own, expansions = set(self._env.helper_role.actions), itertools.count(1)

        def own_moves(state: bytes) -> Iterator[tuple[int, bytes]]:
            if next(expansions) <= self._budget:
                yield from (move for move in self._cached(self._moves, state).items() if move[0] in own)

        changes: dict[bytes, Errand] = {}
        for state, errand in breadth_first(start, own_moves):
            changes.setdefault(self._env.principal_role.relevant_part(state), errand)
            if len(changes) > self._max_errands:
                break
        return list(changes.values())[1:]  # The first is to do nothing.

    def _moves(self, state: bytes) -> dict[int, bytes]:
        """Return the likeliest outcome of each action of either agent."""
        outcomes = sorted(self._env.world.transitions(state), key=lambda outcome: outcome.probability)
        return {WAIT: state} | {step.action: step.state for step in outcomes}
