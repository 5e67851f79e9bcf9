"""The paper's kind of agent, which plans ahead within a budget."""

from dataclasses import dataclass
from functools import cached_property

from sips_gym.agents.kind import Kind, Situation, check_heuristic
from sips_gym.agents.one_step import OneStepActor
from sips_gym.agents.plans import Planner, PlanSearch
from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.arrays import Floats
from sips_gym.planning.graph import Heuristic

_MAX_MEAN_BUDGET = 100_000  # The probability of each budget is tabulated.


@dataclass(frozen=True, kw_only=True)
class BoundedPlanner:
    """The paper's agent: it searches within a random budget, follows the partial plan, and replans.

    The defaults are the paper's.

    When it plans, it may count on any outcome of a stochastic action, at an extra cost of -log(probability).
    So it takes risks.

    Attributes:
        heuristic: The paper's h, given as for a `OneStepActor`.
        persistence: The paper's r. The budget is negative binomial, with mean rq / (1 - q) expansions.
        continuation: The paper's q.
        search_noise: The paper's γ.
        slip: The probability, at each step, that it drops its plan and acts without one.
        slips_like: The kind that it acts like then. By default, a `OneStepActor` with the same heuristic.
        action_costs: As for a `OneStepActor`.
        search: A planner to use instead of probabilistic A*.
    """

    heuristic: Heuristic = ("manhattan", "h_add", "default")
    persistence: float = 2
    continuation: float = 0.95
    search_noise: float = 0.1
    slip: float = 0.0
    slips_like: Kind | None = None
    action_costs: bool = False
    search: PlanSearch | None = None

    def __post_init__(self) -> None:
        check_heuristic(self.heuristic)
        check_number("persistence", self.persistence, ends="()")
        check_number("continuation", self.continuation, 0, 1, ends="()")
        check_number("search_noise", self.search_noise, ends="()")
        check_number("slip", self.slip, 0, 1)
        check_number("the mean budget", self.mean_budget, 0, _MAX_MEAN_BUDGET)
        if self.search is not None and not callable(self.search):
            raise SipsGymError("search must be a function of (world, state, goal, budget, rng)")
        if not isinstance(self.slips_like, Kind | None):
            raise SipsGymError(f"slips_like must be a kind such as OneStepActor(), not {self.slips_like!r}")

    @property
    def mean_budget(self) -> float:
        """The mean number of expansions that a search may make."""
        return self.planning.mean_budget

    @property
    def planning(self) -> Planner:
        """Its planner. Filters treat a kind as one that plans if it has this attribute."""
        return Planner(
            self.heuristic,
            self.action_costs,
            self.persistence,
            self.continuation,
            self.search_noise,
            self.search,
        )

    def action_probabilities(self, situation: Situation) -> Floats:
        """Return the action probabilities of a step on which it slips, and so has no plan."""
        return situation.probabilities(self.slips_like or self._actor)

    @cached_property
    def _actor(self) -> OneStepActor:
        return OneStepActor(heuristic=self.heuristic, action_costs=self.action_costs)


def without_plan(kind: Kind) -> Kind:
    """Return the kind whose action probabilities a kind has."""
    return (kind.slips_like or kind._actor) if type(kind) is BoundedPlanner else kind
