"""Bayesian inverse reinforcement learning: the posterior under a Boltzmann-rational agent."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from sips_gym.baselines.agents import BoltzmannAgent, boltzmann, check_settings
from sips_gym.baselines.observer import ValueLikelihood, ValueObserver
from sips_gym.baselines.sampled import SampledValues, sample_among, sample_uniformly
from sips_gym.cache import shared
from sips_gym.errors import SipsGymError, check_integer, check_number, unknown_name
from sips_gym.planning.arrays import Floats
from sips_gym.planning.values.backups import Objective
from sips_gym.planning.values.costs_to_go import CostLimits, CostsToGo, ExactOrSearched
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import World

_METHODS = ("auto", "exact", "unbiased", "oracle")
_PAPER_ITERATIONS = {"unbiased": 250_000, "oracle": 10_000}


@dataclass(frozen=True, kw_only=True)
class BIRL:
    """The settings of BIRL, which inverts a `BoltzmannAgent`. The defaults are those of `observer="birl"`.

    "unbiased" draws from random walks if the states do not fit. "oracle" gains from valuing all other states
    at 0.

    A world fits if it has at most `max_states` states, and four times as many transitions, or a million if
    that is more. One written in Python that does not fit is listed up to the limit again from each new start,
    unless `max_states=0`. Its costs then come from A* with its own heuristic, and are not exact. In PDDL they
    come from A* with landmark cuts, or from its lower bound if the budget runs out. They are exact if A*
    finishes and the task is deterministic. A search may pick any outcome of a stochastic action, at an extra
    cost of -log(probability). With no budget, PDDL's heuristic is h_FF.

    Observers and agents with the same world object share values, so a world must not change while they use
    it. `states_visited` counts the work as if nothing were shared.

    Attributes:
        rationality: The paper's α.
        discount: The discount on later rewards.
        method: "exact" solves every reachable state, and refuses a world with too many. "auto" estimates
            the values of such a world instead. "unbiased" and "oracle" are the paper's asynchronous value
            iteration, on states drawn from the whole world or from `oracle_states`.
        iterations: How many states to draw. The defaults are the paper's, 250,000 for "unbiased" and
            10,000 for "oracle". For Taxi it used 10,000 and 2,500.
        oracle_states: The states of the test trajectories, which no real observer has in advance.
        sampling_seed: The seed of the draws. It is not the observer's seed, so that observers share values.
        max_states: The most states to list. By default it is 1,000,000 for PDDL, else 50,000.
        search_budget: For "auto" in a larger world, the most states that a search from each successor to
            each goal may evaluate. With 0, the world's heuristic is used instead of search.
    """

    rationality: float = BoltzmannAgent.rationality
    discount: float = BoltzmannAgent.discount
    method: Literal["auto", "exact", "unbiased", "oracle"] = "auto"
    iterations: int | None = None
    oracle_states: Iterable[Hashable] = field(default=(), repr=False)
    sampling_seed: int = 0
    max_states: int | None = None
    search_budget: int = 0

    def __post_init__(self) -> None:
        check_number("rationality", self.rationality, 0, 1e12)
        check_settings(self.discount, self.max_states, self.search_budget, 0)
        check_integer("sampling_seed", self.sampling_seed)
        if self.method not in _METHODS:
            raise unknown_name("BIRL method", self.method, _METHODS)
        if self.iterations is not None:
            check_integer("iterations", self.iterations, 1)
            if self.method not in _PAPER_ITERATIONS:
                raise SipsGymError(f'iterations is for "unbiased" and "oracle", not for "{self.method}"')
        try:
            object.__setattr__(self, "oracle_states", tuple(dict.fromkeys(self.oracle_states)))
        except TypeError:
            raise SipsGymError("oracle_states must be a list of the world's states") from None
        if bool(self.oracle_states) != (self.method == "oracle"):
            raise SipsGymError('method="oracle" needs oracle_states, and no other method takes them')

    @property
    def label(self) -> str:
        """The name to show beside results, such as "BIRL (oracle)"."""
        return "BIRL" if self.method == "auto" else f"BIRL ({self.method})"

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> ValueObserver:
        return ValueObserver(prior, BIRLLikelihood(self._values(world), self))

    def _values(self, world: World[Any]) -> CostsToGo:
        objective = Objective(float(self.discount), True)
        if self.method in _PAPER_ITERATIONS:
            return _Asynchronous(world, objective, self)
        budget = None if self.method == "exact" else self.search_budget
        return ExactOrSearched(Workspace(world), objective, CostLimits(self.max_states, budget))


class BIRLLikelihood(ValueLikelihood):
    """The probability that each goal's Boltzmann policy gives the action."""

    def __init__(self, values: CostsToGo, settings: BIRL) -> None:
        super().__init__(values)
        self._settings = settings

    def action_scores(self, state: Any, action: int) -> Floats | None:
        actions, costs = self.values.by_action(state, self.values.world.transitions(state))
        if action not in actions:
            return None
        policy = boltzmann(costs, self._settings.rationality, self._settings.discount)
        return policy[actions.index(action)]  # type: ignore[no-any-return]


class _Asynchronous(CostsToGo):
    """The costs from the paper's asynchronous value iteration."""

    def __init__(self, world: World[Any], objective: Objective, settings: BIRL) -> None:
        super().__init__(world, objective)
        self._settings = settings
        self._table: SampledValues
        self._start: Any = None

    def begin(self, state: Any) -> None:
        settings, world = self._settings, self.world
        iterations = settings.iterations or _PAPER_ITERATIONS[settings.method]
        source = tuple(settings.oracle_states) or world.listing_start(state)
        if source != self._start:
            draws = (self.objective, iterations, settings.sampling_seed)
            if settings.oracle_states:
                self._table = shared(sample_among, world, source, *draws)
            else:
                limit = world.max_listed_states if settings.max_states is None else settings.max_states
                self._table = shared(sample_uniformly, world, source, limit, *draws)
            self._start = source
            self.states_visited += iterations
        self.converged = True
        if not self._table.converged:
            self.report(
                f'{settings.label} stopped at {iterations:,} iterations. Allow more, or use method="auto"'
            )

    def after(self, before: Any, states: list[Any]) -> Floats:
        if self.converged and not self._table.has_converged(before):
            self.report(
                f'the agent has left the states that {self._settings.label} drew from. Use method="auto"'
            )
        return np.array([self._table.costs(state) for state in states])
