"""A mask that an env gives only in `info` reaches every policy that asks for one."""

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, ParallelGoalInferenceWrapper, SharedControl
from sips_gym.assistance import PosteriorPolicy
from sips_gym.experiments import TrainedPolicy
from sips_gym.wrappers.adapters.layers import current_masks
from tests.wrappers.adapters.support import replay

MASKS = [[0, 1, 1], [1, 0, 1], [0, 0, 1], [1, 1, 1]]


class Gates(gym.Env):
    """It observes the number of the step, whose mask is in `MASKS`."""

    action_space, observation_space = gym.spaces.Discrete(3), gym.spaces.Discrete(4)

    def reset(self, *, seed=None, options=None):
        self.steps = 0
        return self.steps, self.info()

    def step(self, action):
        self.steps += 1
        return self.steps, 0.0, False, False, self.info()

    def info(self):
        return {"action_mask": np.int8(MASKS[self.steps])}


class JointGates(Gates):
    action_space = gym.spaces.Tuple([gym.spaces.Discrete(2), gym.spaces.Discrete(3)])

    def info(self):
        return {"action_mask": (np.int8([1, 1]), np.int8(MASKS[self.steps]))}


def first_allowed(observation, goal, action_mask):
    return action_mask.argmax()


def listener(heard):
    def policy(observation, goal, action_mask):
        heard[int(observation)] = action_mask.tolist()
        return 0

    return TrainedPolicy(policy)


def watched(env):
    return GoalInferenceWrapper(env, [[0.0], [3.0]], position=lambda env, seen: [seen])


@pytest.mark.parametrize("goals", [["a", "b"], lambda env: ["a", "b"]], ids=["fixed", "by episode"])
@pytest.mark.parametrize(("make", "watch", "action"), [(Gates, None, 2), (JointGates, 1, (0, 2))])
def test_under_policy(make, watch, action, goals):
    replay(GoalInferenceWrapper(make(), goals, policy=listener(heard := {}), watch=watch), [action] * 3)
    assert list(heard.values()) == MASKS[:3]


@pytest.mark.parametrize("takes_turns", [False, True])
def test_under_policy_in_pettingzoo(takes_turns):
    pettingzoo = pytest.importorskip("pettingzoo")

    class Game(pettingzoo.ParallelEnv):
        metadata, render_mode, possible_agents = {}, None, ["cat"]

        def action_space(self, agent):
            return Gates.action_space

        def observation_space(self, agent):
            return Gates.observation_space

        def reset(self, seed=None, options=None):
            self.agents, self.gates = ["cat"], Gates()
            return tuple({"cat": part} for part in self.gates.reset())

        def step(self, actions):
            return tuple({"cat": part} for part in self.gates.step(actions["cat"]))

    game = pytest.importorskip("pettingzoo.utils").parallel_to_aec(Game()) if takes_turns else Game()
    env = ParallelGoalInferenceWrapper(game, "cat", ["a", "b"], policy=listener(heard := {}))
    env.reset(seed=0)
    for _ in range(3):
        env.step(2 if takes_turns else {"cat": 2})
    assert list(heard.values()) == MASKS[:3]


def test_in_shared_control():
    env = SharedControl(watched(Gates()), first_allowed, share=1)
    env.reset(seed=0)
    assert [env.step(2)[-1]["applied_action"] for _ in range(3)] == [1, 0, 2]


def test_in_a_posterior_policy():
    env = watched(Gates())
    helper, observation, actions = PosteriorPolicy(env, first_allowed), env.reset(seed=0)[0], []
    for _ in range(3):
        actions.append(helper.predict(observation)[0])
        observation = env.step(actions[-1])[0]
    assert actions == [1, 0, 2]


def test_a_mask_of_other_actions_is_left_out_and_one_in_parts_is_joined():
    env = gym.Wrapper(Gates())
    env.action_space = gym.spaces.Discrete(2)
    assert current_masks(env, MASKS[0]) is None
    env.action_space = gym.spaces.MultiDiscrete([2, 3])
    assert current_masks(env, ([1, 0], MASKS[0])).tolist() == [1, 0, 0, 1, 1]
