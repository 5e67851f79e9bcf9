"""A helper that needs no training."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.agents.goals import prior_weights
from sips_gym.assistance.knowledge import assistance_env
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.graph import StateGraph
from sips_gym.planning.search import Search, Status
from sips_gym.planning.world import WAIT, Floats

Errand = tuple[int, ...]

_LOST = 100.0  # the turns that it costs to leave the goal out of the principal's reach
_EFFORT = 1e-3  # Of errands that save as much, the one that ends first wins, and none wins over that.
_NEGLIGIBLE = 1e-3  # a goal less probable than this is not planned for
_MAX_ENTRIES = 200_000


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
        self._wrapped, self._env = env, assistance_env(env)
        self._max_errands, self._budget = errands, search_budget
        self._forget()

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
        if len(self._successors) + len(self._plans) + len(self._values) + self._graph.size > _MAX_ENTRIES:
            self._forget()
        state, actions = self._env.state, (WAIT, *self._env.helper_role.actions)
        goals = np.flatnonzero(weights >= _NEGLIGIBLE * weights.max()).tolist()
        turns = np.full(len(actions), np.inf)
        for number in np.flatnonzero(self._env.action_masks()):
            turns[number] = weights[goals] @ [self._turns(state, actions[number], goal) for goal in goals]
        return turns

    def _forget(self) -> None:
        self._graph = StateGraph.of(self._env.principal_role)
        self._search, self._table = Search(self._graph), self._graph.table("h_ff")
        self._successors: dict[bytes, dict[int, bytes]] = {}
        self._errands: dict[bytes, list[Errand]] = {}
        self._plans: dict[tuple[bytes, int], tuple[int, float]] = {}
        self._values: dict[tuple[bytes, int, int], float] = {}

    def _turns(self, state: bytes, action: int, goal: int) -> float:
        """Return the principal's turns if the helper takes an action and then the best errand for a goal."""
        if (state, action, goal) not in self._values:
            first, after = self._play(state, (action,), goal)
            best = self._plan(after, goal)[1] + _EFFORT * (action != WAIT)
            for errand in self._errands_from(after):
                if len(errand) - 1 < best:
                    turns, end = self._play(after, errand, goal)
                    best = min(best, turns + self._plan(end, goal)[1] + _EFFORT * (len(errand) + 1))
            self._values[state, action, goal] = first + best
        return self._values[state, action, goal]

    def _play(self, state: bytes, errand: Errand, goal: int) -> tuple[int, bytes]:
        """Take turns until an errand is done, or cannot go on. Return the principal's turns and the state."""
        for turns, action in enumerate(errand):
            if not self._plan(state, goal)[1] or action not in (moves := self._moves(state)):
                return turns, state
            reply, left = self._plan(moves[action], goal)
            if not left:
                return turns, moves[action]
            state = self._moves(moves[action])[reply]
        return len(errand), state

    def _plan(self, state: bytes, goal: int) -> tuple[int, float]:
        """Return the principal's next action, and the turns that it needs alone."""
        key = (view := self._env.principal_role.relevant_part(state)), goal
        if key not in self._plans:
            status, plan = self._search.solve(view, goal, self._table, self._budget)
            left = 0.0 if status is Status.GOAL_REACHED else _LOST
            if status is Status.DEAD_END:
                plan = []
            elif status is Status.BUDGET_SPENT:
                left = min(_LOST, self._graph.estimates(plan[-1].state, self._table).item(goal))
            self._plans[key] = plan[0].action if plan else WAIT, len(plan) + left
        return self._plans[key]

    def _errands_from(self, state: bytes) -> list[Errand]:
        """Search breadth first through the helper's moves, for changes that the principal would notice."""
        helper, notice = self._env.helper_role, self._env.principal_role.relevant_part
        if (start := helper.relevant_part(state)) not in self._errands:
            own = set(helper.actions)
            routes: dict[bytes, Errand] = {start: ()}
            changes: dict[Hashable, Errand] = {notice(start): ()}
            queue = [start]
            for expanded, here in enumerate(queue):
                if expanded == self._budget or len(changes) > self._max_errands:
                    break
                for action, there in self._moves(here).items():
                    if action in own and there not in routes:
                        routes[there] = (*routes[here], action)
                        changes.setdefault(notice(there), routes[there])
                        queue.append(there)
            self._errands[start] = list(changes.values())[1 : self._max_errands + 1]
        return self._errands[start]

    def _moves(self, state: bytes) -> dict[int, bytes]:
        """Return the likeliest outcome of each action of either agent."""
        if state not in self._successors:
            outcomes = sorted(self._env.world.transitions(state), key=lambda outcome: outcome.probability)
            self._successors[state] = {WAIT: state} | {step.action: step.state for step in outcomes}
        return self._successors[state]
