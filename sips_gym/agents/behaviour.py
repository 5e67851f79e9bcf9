"""The agent model at work in one world: the paper's UPDATE-PLAN and SELECT-ACTION."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.actions import choice_probabilities, choices
from sips_gym.agents.model import AgentModel, BoundedPlanner, Kind, OneStepActor
from sips_gym.errors import SipsGymError
from sips_gym.planning.graph import StateGraph
from sips_gym.planning.search import Search
from sips_gym.planning.world import WAIT, Floats, Transition, World

Plan = tuple[Transition, ...]

DEFAULT_CACHE_MB = 256
_KEPT_CHOICES = 256  # enough for the particles of one step to share them


class Mind(NamedTuple):
    """What cannot be seen of an agent. `plan` holds the steps still to come, with the states it expects."""

    goal: int
    kind: int
    plan: Plan = ()


class Move(NamedTuple):
    """One way in which a step can go, and the plan that is left after it."""

    probability: float
    action: int
    state: Any
    plan: Plan


class Behaviour:
    """Samples what agents of a model do in a world.

    Attributes:
        slips: For each kind, the probability that it acts without a plan: 1 for a one-step actor.
        tables: For each kind, its heuristic's estimates.
    """

    def __init__(
        self, world: World[Any], model: AgentModel, prior: Floats, cache_mb: float = DEFAULT_CACHE_MB
    ) -> None:
        self.world = world
        self.model = model
        self.prior = prior
        self.graph = StateGraph.of(world)
        self.search = Search(self.graph)
        weights = np.array(model.weights or [1.0] * len(model.kinds), np.float64)
        self.kind_prior: Floats = weights / weights.sum()
        self.slips = [kind.slip if isinstance(kind, BoundedPlanner) else 1.0 for kind in model.kinds]
        self.tables = [self.graph.table(kind.heuristic, kind.action_costs) for kind in model.kinds]
        actors = [_when_unplanned(kind) for kind in model.kinds]
        self._actors = [(actor, self.graph.table(actor.heuristic, actor.action_costs)) for actor in actors]
        self._twins = [actors.index(actor) for actor in actors]  # kinds that choose alike share the work
        self._choices: dict[tuple[int, int], Floats] = {}
        self._cache_bytes = cache_mb * 1e6
        self._measured: object = None
        self._bytes = 0
        self._forgotten = 0

    @property
    def states_visited(self) -> int:
        """How many states have been generated, counting again those that were forgotten in between."""
        return self._forgotten + self.graph.size

    def trim(self, other_bytes: int = 0) -> bool:
        """Empty the graph if it and the caller's own cache have grown too large, and tell whether it did."""
        if self._measured is not self.graph.store:
            self._measured, self._bytes = self.graph.store, self.graph.nbytes + self.search.nbytes
        # The arrays may double during the next step, and the old ones live until they have been copied.
        if 3 * self._bytes + other_bytes <= self._cache_bytes:
            return False
        self._forgotten += self.graph.size
        self.graph.clear()
        self.search.clear()
        self._choices.clear()
        return True

    def new_mind(self, goal: int, rng: np.random.Generator) -> Mind:
        """Sample an agent with a goal."""
        return Mind(goal, pick(self.kind_prior.tolist(), rng))

    def update_plan(self, mind: Mind, state: Any, rng: np.random.Generator) -> Mind:
        """Perhaps switch goals. Then, if the agent plans and has no plan left, make one."""
        if self.model.goal_switch and rng.random() < self.model.goal_switch:
            mind = Mind(pick(self.prior.tolist(), rng), mind.kind)
        kind = self.model.kinds[mind.kind]
        if mind.plan or not isinstance(kind, BoundedPlanner):
            return mind
        budget = int(rng.negative_binomial(kind.persistence, 1 - kind.continuation))
        return Mind(mind.goal, mind.kind, self.plan(mind, state, budget, rng))

    def plan(self, mind: Mind, state: Any, budget: int, rng: np.random.Generator) -> Plan:
        """Sample the partial plan that a planner makes with a budget."""
        kind = self.model.kinds[mind.kind]
        assert isinstance(kind, BoundedPlanner)
        if kind.search is not None:
            return self._roll_out(kind.search(self.world, state, mind.goal, budget, rng), state)
        start, seed = self.graph.index(state), int(rng.random() * 2**53)
        self.search.run(start, mind.goal, self.tables[mind.kind], budget, kind.search_noise, seed)
        return tuple(self.search.plan())

    def moves(self, mind: Mind, state: Any) -> list[Move]:
        """Return every way in which the next step can go. A slip or a surprise ends the plan."""
        slip, moves = self.slips[mind.kind], []
        if slip < 1 and not mind.plan:
            moves.append(Move(1 - slip, WAIT, state, ()))
        elif slip < 1:
            step = mind.plan[0]
            outcomes = [step] if step.probability == 1 else self.graph.outcomes(state, step.action)
            for action, after, _, probability in outcomes:
                rest = mind.plan[1:] if after == step.state else ()
                moves.append(Move((1 - slip) * probability, action, after, rest))
        if slip > 0:
            index = self.graph.index(state)
            chances = self.slip_chances(mind, index)
            moves.append(Move(slip * chances[WAIT], WAIT, state, ()))
            for action, target, _, probability in self.graph.edges(index):
                moves.append(Move(slip * chances[action] * probability, action, self.graph.state(target), ()))
        return moves

    def slip_chances(self, mind: Mind, index: int) -> dict[int, float]:
        """Return the probability of each action, if the agent acts without a plan in the state with an id."""
        chances = self.choice_probabilities(mind.kind, index)[:, mind.goal].tolist()
        return dict(zip(choices(self.graph, index), chances, strict=True))

    def choice_probabilities(self, kind: int, index: int) -> Floats:
        """Return how a kind chooses without a plan in the state with an id, with shape (choices, goals)."""
        kind = self._twins[kind]
        if (kind, index) not in self._choices:
            if len(self._choices) > _KEPT_CHOICES:
                self._choices.clear()
            actor, table = self._actors[kind]
            self._choices[kind, index] = choice_probabilities(self.graph, index, table, actor)
        return self._choices[kind, index]

    def _roll_out(self, actions: Sequence[int], state: Any) -> Plan:
        """Turn a user's plan into steps that each expect their likeliest outcome."""
        steps: list[Transition] = []
        for action in actions:
            if not (outcomes := self.graph.outcomes(state, action)):
                raise SipsGymError(
                    f"step {len(steps) + 1} of the search's plan, action {action!r}, does not apply"
                )
            steps.append(max(outcomes, key=lambda outcome: outcome.probability))
            state = steps[-1].state
        return tuple(steps)


def _when_unplanned(kind: Kind) -> OneStepActor:
    if isinstance(kind, OneStepActor):
        return kind
    return kind.slips_like or OneStepActor(heuristic=kind.heuristic, action_costs=kind.action_costs)


def pick(weights: Sequence[float], rng: np.random.Generator) -> int:
    """Sample an index in proportion to its weight. For short lists this is much faster than `rng.choice`."""
    if len(weights) == 1:
        return 0
    left = rng.random() * sum(weights)
    for index, weight in enumerate(weights):
        left -= weight
        if left < 0:
            return index
    return max(range(len(weights)), key=weights.__getitem__)
