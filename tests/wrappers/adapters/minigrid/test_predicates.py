import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, GoalInferenceWrapper, SipsGymError, SipsGymWarning
from tests.wrappers.adapters.minigrid.rooms import FORWARD, RIGHT, costs, room
from tests.wrappers.adapters.support import replay, run

pytest.importorskip("minigrid")

from minigrid.core.world_object import Ball, Box, Door, Key
from minigrid.wrappers import FullyObsWrapper

EMPTY_ROOM = "MiniGrid-Empty-6x6-v0"


def carries(env, kind):
    return env.carrying is not None and env.carrying.type == kind


def test_a_predicate_costs_what_its_sentence_does():
    things = {(3, 1): Box("grey", Key("red")), (1, 4): Ball("blue"), (5, 5): Door("green")}
    pairs = {
        "reach (4, 3)": lambda env: tuple(env.agent_pos) == (4, 3),
        "pick up a key": lambda env: carries(env, "key"),
        "open a door": lambda env: env.grid.get(5, 5).is_open,
        "pick up a ball, then reach (2, 2)": lambda env: carries(env, "ball") and env.agent_pos == (2, 2),
        "put the ball next to the door": lambda env: any(
            isinstance(env.grid.get(*cell), Ball) for cell in [(4, 5), (6, 5), (5, 4), (5, 6)]
        ),
    }
    found = costs(room(things, [*pairs, *pairs.values()])[1])
    assert found[:5] == found[5:]
    assert np.isfinite(found).all()


def test_a_predicate_may_read_the_env_the_observation_or_both():
    cells = [(4, 1), (1, 4)]
    agent = 10  # its code in a full observation
    forms = [
        cells,
        [lambda env, cell=cell: tuple(env.agent_pos) == cell for cell in cells],
        [lambda seen, cell=cell: seen["image"][cell][0] == agent for cell in cells],
        [lambda env, seen, cell=cell: seen["image"][cell][0] == agent for cell in cells],
    ]
    first, *others = (
        replay(GoalInferenceWrapper(FullyObsWrapper(gym.make(EMPTY_ROOM)), goals), [RIGHT, FORWARD])
        for goals in forms
    )
    assert first[-1, 1] > 0.8
    assert all(np.allclose(first, other, atol=0.02) for other in others)


def test_the_envs_own_attributes_keep_their_meaning():
    goals = {"unlock": lambda env: env.door.is_open, "corner": lambda env: env.agent_pos == (1, 1)}
    env = GoalInferenceWrapper(gym.make("MiniGrid-Unlock-v0"), goals)
    assert env.goal_names == ("unlock", "corner")
    for seed in range(3):
        reward, info = run(env, AgentPolicy(env, goals=goals), "unlock", env.reset(seed=seed)[0])
        assert reward > 0
        assert info["goal_posterior"][0] > 0.9


def test_a_predicate_cannot_read_the_mission():
    seen = set()
    env = GoalInferenceWrapper(gym.make(EMPTY_ROOM), [lambda env: seen.add(env.mission) or True])
    assert env.reset(seed=0)[0]["mission"]
    assert seen == {""}


def test_a_predicate_with_no_known_way_to_achieve_it_warns_and_is_not_ruled_out():
    with pytest.warns(SipsGymWarning, match="no way was found"):
        assert np.isfinite(costs(room({}, [lambda env: False])[1])).all()


def test_a_predicate_that_fails_is_named():
    with pytest.raises(SipsGymError, match=r"'red' must return True or False.*AttributeError"):
        room({}, {"red": lambda env: env.carrying.color == "red"})
