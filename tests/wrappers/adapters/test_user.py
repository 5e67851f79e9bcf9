import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, GoalInferenceWrapper, SipsGymError, SipsGymWarning, World
from sips_gym.wrappers.adapters import Adapter, register_adapter, registry
from tests.wrappers.adapters.support import Hall, HallWorld, replay, run


class Creeper(Hall):
    """It moves by fractions of a cell."""

    action_space = gym.spaces.Box(-3, 3, ())

    def step(self, action):
        self.cell += action
        return self.cell, 0.0, False, False, {}


class Coarse(HallWorld):
    def state_of(self, env, observation):
        return round(env.cell)


class HallAdapter(Adapter):
    max_goals = 2

    def __init__(self):
        self.world = HallWorld()

    def state(self, observation):
        return observation


@pytest.fixture
def own_table(monkeypatch):
    monkeypatch.setattr(registry, "_MATCHERS", list(registry._MATCHERS))


def test_a_world_serves_the_observer_and_the_agent():
    env = GoalInferenceWrapper(Hall(), world=HallWorld())
    reward, info = run(env, AgentPolicy(env, world=HallWorld()), "right", env.reset()[0])
    assert (reward, info["goal_posterior"].argmax()) == (1, 1)


def test_an_impossible_step_warns_once_and_is_no_evidence():
    env = GoalInferenceWrapper(Hall(), world=HallWorld())
    env.reset()
    env.unwrapped.wall = 5
    with pytest.warns(SipsGymWarning, match="from 4 to 4 by action 1") as caught:
        posteriors = [env.step(action)[4]["goal_posterior"] for action in (1, 1, 0)]
    assert [warning.filename for warning in caught] == [__file__]
    assert posteriors[1].tolist() == [0.5, 0.5]
    assert posteriors[2][0] > 0.7


def test_an_abstraction_sees_only_its_own_steps():
    fine = replay(GoalInferenceWrapper(Creeper(), world=Coarse()), [0.2, 0.2, 0.2, 2.0])
    plain = replay(GoalInferenceWrapper(Hall(), world=HallWorld()), [1, 1, 1])
    assert np.array_equal(fine, plain[[0, 0, 0, 1, 3]])


def test_an_env_with_discrete_actions_can_be_abstracted_too():
    class Valley(HallWorld):
        is_abstract = True

        def state_of(self, env, observation):
            return int(np.clip(4 + 40 * (observation[0] + 0.5), 0, 8))

    env = GoalInferenceWrapper(gym.make("MountainCar-v0"), world=Valley())
    assert replay(env, [2] * 15)[-1, 1] > 0.9


def test_bad_worlds_are_refused_at_construction():
    class Blind(HallWorld):
        state_of = World.state_of

    class Aimless(HallWorld):
        goal_names = ()

    for world, message in [(Blind(), "state_of"), (Aimless(), "no goal_names"), (HallWorld, "an instance")]:
        with pytest.raises(SipsGymError, match=message):
            GoalInferenceWrapper(Hall(), world=world)
    with pytest.raises(SipsGymError, match="either goals or world"):
        GoalInferenceWrapper(Hall(), [0], world=HallWorld())


@pytest.mark.usefixtures("own_table")
def test_a_registered_adapter_is_picked_through_wrappers():
    register_adapter(lambda env, goals: HallAdapter() if isinstance(env.unwrapped, Hall) else None)
    assert replay(GoalInferenceWrapper(gym.wrappers.TimeLimit(Hall(), 9)), [0, 0])[-1, 0] > 0.9
    assert GoalInferenceWrapper(gym.make("FrozenLake-v1")).goal_names == ("state 15",)
    with pytest.raises(SipsGymError, match="function"):
        register_adapter(HallAdapter())


@pytest.mark.usefixtures("own_table")
def test_an_adapter_honours_an_abstract_world():
    class Rounding(Adapter):
        world = HallWorld()
        world.is_abstract = True

        def state(self, observation):
            return round(observation)

    plain = replay(GoalInferenceWrapper(Hall(), world=HallWorld()), [1, 1, 1])
    register_adapter(lambda env, goals: Rounding())
    assert np.array_equal(
        replay(GoalInferenceWrapper(Creeper()), [0.2, 0.2, 0.2, 2.0]), plain[[0, 0, 0, 1, 3]]
    )


@pytest.mark.usefixtures("own_table")
def test_a_matcher_is_asked_only_with_the_options_that_it_takes():
    asked = []
    register_adapter(lambda env, goals: asked.append("plain"))
    register_adapter(lambda env, goals, *, floor: asked.append(floor) or HallAdapter())
    GoalInferenceWrapper(Hall(), floor=3)
    GoalInferenceWrapper(Hall(), world=HallWorld())
    GoalInferenceWrapper(gym.make("FrozenLake-v1"))
    assert asked == [3, "plain"]
    with pytest.raises(SipsGymError, match="no argument 'flor'; did you mean 'floor'"):
        GoalInferenceWrapper(Hall(), flor=3)


@pytest.mark.usefixtures("own_table")
def test_more_candidates_than_the_padding_is_an_error():
    adapter = HallAdapter()
    adapter.max_goals = 1
    register_adapter(lambda env, goals: adapter)
    with pytest.raises(SipsGymError, match=r"2 candidate goals.*max_goals of HallAdapter"):
        GoalInferenceWrapper(Hall())
