"""Agents that choose actions, and the one that samples them from an `AgentModel`."""

from abc import ABC, abstractmethod
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sips_gym.agents.behaviour import Behaviour, Latent, pick
from sips_gym.agents.goals import Prior, prior_weights
from sips_gym.agents.habits import Habits
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel
from sips_gym.agents.stuck_actor import habit_of
from sips_gym.errors import SipsGymError
from sips_gym.planning.world import WAIT, World, goal_index


class Agent(ABC):
    """Pursues a goal in a world.

    Attributes:
        has_switched: Whether it has switched to another goal since the last reset.
    """

    has_switched = False

    @abstractmethod
    def reset(self, goal: int, rng: np.random.Generator) -> None:
        """Start an episode, in which all randomness comes from `rng`."""

    @abstractmethod
    def act(self, state: Any) -> int:
        """Return the next action, which may be WAIT."""


@runtime_checkable
class AgentSettings(Protocol):
    """The settings of an agent that is not sampled from an `AgentModel`."""

    def make_agent(self, world: World[Any]) -> Agent:
        """Return such an agent."""


def make_agent(world: World[Any], agent: AgentModel | Kind | AgentSettings) -> Agent:
    """Return an agent with the given settings."""
    return agent.make_agent(world) if isinstance(agent, AgentSettings) else SampledAgent(world, agent)


class SampledAgent(Agent):
    """Draws its kind at each reset, and then acts as the model says. New goals are drawn from `prior`."""

    def __init__(self, world: World[Any], model: AgentModel | Kind, prior: Prior = None) -> None:
        self._behaviour = Behaviour(world, AgentModel.of(model), prior_weights(prior, world.goal_names))
        self._rng = np.random.default_rng(0)
        self._expected: Any = None
        self._habits = Habits(world)
        self.latent: Latent | None = None

    def reset(self, goal: int, rng: np.random.Generator) -> None:
        self._rng, self.has_switched, self._habits = rng, False, Habits(self._behaviour.world)
        self.latent = self._behaviour.new_latent(goal_index(goal, self._behaviour.world.goal_names), rng)

    def act(self, state: Any) -> int:
        if self.latent is None:
            raise SipsGymError("the agent has no goal yet: call reset first")
        self._behaviour.workspace.trim()
        latent = self.latent if state == self._expected else self.latent._replace(plan=())
        latent = self._behaviour.update_plan(latent, state, self._rng)
        self.has_switched |= latent.goal != self.latent.goal
        slips = self._rng.random() < self._behaviour.slips[latent.kind]
        self.latent = latent._replace(plan=() if slips else latent.plan[1:])
        action = self._unplanned(latent, state) if slips else self._planned(latent)
        self._habits.record(state, action)
        return action

    def _unplanned(self, latent: Latent, state: Any) -> int:
        last, habit = self._habits.last_action(state), habit_of(self._behaviour.model.kinds[latent.kind])
        if last is not None and habit and self._rng.random() < habit:
            return last
        situation = self._behaviour.situation(state)
        return situation.actions[pick(self._behaviour.unplanned(latent, situation), self._rng)]

    def _planned(self, latent: Latent) -> int:
        if not latent.plan:
            return WAIT
        self._expected = latent.plan[0].state
        return latent.plan[0].action
