"""Samples from the agent model in one world: the paper's UPDATE-PLAN and SELECT-ACTION."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.kind import Situation
from sips_gym.agents.model import AgentModel, in_world, sensor_for
from sips_gym.agents.plans import Plan
from sips_gym.agents.policy_table import probabilities_of
from sips_gym.planning.arrays import Floats
from sips_gym.planning.workspace import DEFAULT_CACHE_MB, Workspace
from sips_gym.planning.world import WAIT, World, chance_of_overrun


class Latent(NamedTuple):
    """An agent's latent state.

    `plan` holds its remaining steps, each with the state that it expects. `known` is its map of what it has
    seen, if any kind in its population keeps one.
    """

    goal: int
    kind: int
    plan: Plan = ()
    known: bytes | None = None


class Move(NamedTuple):
    """One possible action and successor, with its probability and the plan that remains after it."""

    probability: float
    action: int
    state: Any
    plan: Plan


class Behaviour:
    """Samples what agents of a model do in a world. An agent that switches goals draws from `prior`."""

    def __init__(
        self, world: World[Any], model: AgentModel, prior: Floats, cache_mb: float = DEFAULT_CACHE_MB
    ) -> None:
        model = in_world(model, world)
        self.world, self.model, self.prior = world, model, prior
        self._sensor = sensor_for(model, world)
        self.workspace = Workspace(world, cache_mb)
        self.slips = model.slips
        self._kind_prior = model.kind_prior.tolist()
        self._kind_changes = model.kind_changes.tolist()
        self._penalises_overrun = model.overrun * chance_of_overrun(world) < 1
        model.check(self.workspace)

    def new_latent(self, goal: int, rng: np.random.Generator) -> Latent:
        """Sample the initial latent state of an agent with a goal."""
        return Latent(goal, pick(self._kind_prior, rng))

    def update_plan(self, latent: Latent, state: Any, rng: np.random.Generator) -> Latent:
        """Look around, and perhaps switch goals or kinds. Then make a plan, if the agent needs one."""
        if self._sensor is not None:
            latent = latent._replace(known=self._sensor.look(state, latent.known))
        if self.model.goal_switch and rng.random() < self.model.goal_switch:
            latent = latent._replace(goal=pick(self.prior.tolist(), rng), plan=())
        if (change := sum(self._kind_changes[latent.kind])) and rng.random() < change:
            latent = latent._replace(kind=pick(self._kind_changes[latent.kind], rng), plan=())
        if latent.plan or (planning := self.model.plannings[latent.kind]) is None:
            return latent
        return latent._replace(plan=planning.sample(self.workspace, state, latent.goal, rng))

    def moves(self, latent: Latent, state: Any) -> list[Move]:
        """Return the distribution of the next step. A slip or an unexpected outcome ends the plan."""
        graph, slip, moves = self.workspace.graph, self.slips[latent.kind], []
        if slip < 1 and not latent.plan:
            moves.append(Move(1 - slip, WAIT, state, ()))
        elif slip < 1:
            step = latent.plan[0]
            outcomes = [step] if step.probability == 1 else graph.outcomes(state, step.action)
            for action, after, _, probability in outcomes:
                rest = latent.plan[1:] if after == step.state else ()
                moves.append(Move((1 - slip) * probability, action, after, rest))
        if slip > 0:
            situation = self.situation(state)
            policy = dict(zip(situation.actions, self.unplanned(latent, situation), strict=True))
            moves.append(Move(slip * policy[WAIT], WAIT, state, ()))
            for action, target, _, probability in situation.edges:
                moves.append(Move(slip * policy[action] * probability, action, graph.state(target), ()))
        return [move for move in moves if move.probability]

    def overrun_loss(self, latent: Latent, state: Any, action: int) -> float:
        """Return the negative log of `AgentModel.going_on` for the agent's goal."""
        if not self._penalises_overrun:
            return 0.0
        return -math.log(self.model.going_on(self.situation(state), action)[latent.goal])

    def situation(self, state: Any) -> Situation:
        """Return the cached `Situation` of a state."""
        return Situation.of(self.workspace, state)

    def unplanned(self, latent: Latent, situation: Situation) -> list[float]:
        """Return the probability of each of a situation's actions, if the agent acts without a plan."""
        probabilities = probabilities_of(situation, self.model.kinds[latent.kind], latent.known)
        return probabilities[:, latent.goal].tolist()  # type: ignore[no-any-return]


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
