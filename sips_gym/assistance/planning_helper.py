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
from sips_gym.planning.breadth_first import breadth_first
from sips_gym.planning.search import Status
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, Floats

Errand = tuple[int, ...]
_Result = TypeVar("_Result")

_LOST = 100.0  # the turns that it costs to leave the goal out of the principal's reach
_EFFORT = 1e-3  # Of errands that save as much, the one that ends first wins, and none wins over that.
_NEGLIGIBLE = 1e-3  # a goal less probable than this is not planned for


class PlanningHelper:
    """Takes the action after which the principal is expected to finish soonest, under the posterior.

    For each action and goal it plays the game forward. The principal follows the plan of an A* search, and
    the helper runs the best errand for that goal: a shortest way to some change that the principal would
    notice. So it does at once what serves every likely goal, and otherwise waits until the turn that it
    would lose outweighs the risk of being wrong. It never acts just to learn the goal, and it expects each
    action's likeliest outcome.

    Args:
        env: An assistance env. For `predict`, it must be inside a `GoalInferenceWrapper`.
        errands: How many errands to weigh, the shortest first.
        search_budget: The most states to expand in one search, for errands or for the principal's plan.

    Example:
        >>> from sips_gym import GoalInferenceWrapper
        >>> env = GoalInferenceWrapper(gym.make("sips_gym/AssistDoorsKeysGems-v0"))
        >>> helper = PlanningHelper(env)
        >>> observation, info = env.reset(seed=0)
        >>> terminated = False
        >>> while not terminated:
        ...     observation, reward, terminated, _, info = env.step(helper.predict(observation)[0])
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
        self._work = Workspace(bare.principal_role)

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
        if self._work.world is not self._env.principal_role:  # The candidates have changed.
            self._work = Workspace(self._env.principal_role)
        self._work.trim()
        state, actions = self._env.state, (WAIT, *self._env.helper_role.actions)
        goals = np.flatnonzero(weights >= _NEGLIGIBLE * weights.max()).tolist()
        turns = np.full(len(actions), np.inf)
        for number in np.flatnonzero(self._env.action_masks()):
            by_goal = [self._noted(self._turns, state, actions[number], goal) for goal in goals]
            turns[number] = weights[goals] @ by_goal
        return turns

    def _noted(self, compute: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """Return `compute(*arguments)`, from the workspace's notes if it is there."""
        if (key := (compute.__name__, *arguments)) not in self._work.cache:
            self._work.remember(key, compute(*arguments))
        return self._work.cache[key]  # type: ignore[no-any-return]

    def _turns(self, state: bytes, action: int, goal: int) -> float:
        """Return the principal's turns if the helper takes an action and then the best errand for a goal."""
        first, after = self._play(state, (action,), goal)
        best = self._plan(after, goal)[1] + _EFFORT * (action != WAIT)
        for errand in self._noted(self._errands, self._env.helper_role.relevant_part(after)):
            if len(errand) - 1 < best:
                turns, end = self._play(after, errand, goal)
                best = min(best, turns + self._plan(end, goal)[1] + _EFFORT * (len(errand) + 1))
        return first + best

    def _play(self, state: bytes, errand: Errand, goal: int) -> tuple[int, bytes]:
        """Take turns until an errand is done, or cannot go on. Return the principal's turns and the state."""
        for turns, action in enumerate(errand):
            if not self._plan(state, goal)[1] or action not in (moves := self._noted(self._moves, state)):
                return turns, state
            reply, left = self._plan(moves[action], goal)
            if not left:
                return turns, moves[action]
            state = self._noted(self._moves, moves[action])[reply]
        return len(errand), state

    def _plan(self, state: bytes, goal: int) -> tuple[int, float]:
        """Return the principal's next action, and the turns that it needs alone."""
        return self._noted(self._search, self._env.principal_role.relevant_part(state), goal)

    def _search(self, view: bytes, goal: int) -> tuple[int, float]:
        graph = self._work.graph
        table = graph.table("h_ff")
        status, plan = self._work.search.solve(view, goal, table, self._budget)
        left = 0.0 if status is Status.GOAL_REACHED else _LOST
        if status is Status.DEAD_END:
            plan = []
        elif status is Status.BUDGET_SPENT:
            left = min(_LOST, graph.estimates(plan[-1].state, table).item(goal))
        return plan[0].action if plan else WAIT, len(plan) + left

    def _errands(self, start: bytes) -> list[Errand]:
        """Return the helper's shortest ways to changes that the principal would notice."""
        own, expansions = set(self._env.helper_role.actions), itertools.count(1)

        def own_moves(state: bytes) -> Iterator[tuple[int, bytes]]:
            if next(expansions) <= self._budget:
                yield from (move for move in self._noted(self._moves, state).items() if move[0] in own)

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
