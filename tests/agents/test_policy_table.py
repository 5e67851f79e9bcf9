import gymnasium as gym
import numpy as np
import pytest

from sips_gym import BoundedPlanner, OneStepActor, RandomActor, RationalActor, Situation
from sips_gym.agents.policy_table import PolicyTable
from sips_gym.agents.stuck_actor import StuckActor
from sips_gym.agents.value_actor import ValueActor
from sips_gym.baselines import BoltzmannAgent
from sips_gym.planning.workspace import Workspace


class Idle(OneStepActor):
    def action_probabilities(self, situation):
        return RandomActor(idleness=1).action_probabilities(situation)


def situation_at_start(env_id):
    world = gym.make(env_id).unwrapped.world
    return Situation(Workspace(world), world.initial)


def test_each_row_is_what_its_kind_says_alone():
    kinds = [
        OneStepActor(temperature=2, focus=1),
        RationalActor(temperature=3),
        OneStepActor(heuristic="goal_count"),
        BoundedPlanner(slips_like=RationalActor(focus=2, idleness=0.2)),
        Idle(),
        OneStepActor(max_change=0.5, lapse=0.1),
        StuckActor(),
        RandomActor(idleness=0.5),
        ValueActor(),
    ]
    situation = situation_at_start("sips_gym/DoorsKeysGems-v0")
    alone = np.array([kind.action_probabilities(situation) for kind in kinds])
    np.testing.assert_array_equal(PolicyTable(kinds).at(situation, None), alone)
    assert len(np.unique(alone, axis=0)) == len(kinds)


@pytest.mark.parametrize("rationality", [0.5, 5])
def test_a_value_actor_acts_as_a_boltzmann_agent_does(rationality):
    situation = situation_at_start("sips_gym/Taxi-v0")
    expected = BoltzmannAgent(rationality=rationality).action_probabilities(situation)
    assert ValueActor(rationality=rationality).action_probabilities(situation) == pytest.approx(
        expected, abs=1e-5
    )
