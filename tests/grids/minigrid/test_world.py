import numpy as np
import pytest

from sips_gym.wrappers.adapters.registry import adapt
from tests.wrappers.adapters.minigrid.rooms import DROP, FORWARD, LEFT, PICKUP, RIGHT, TOGGLE, costs, room

pytest.importorskip("minigrid")

from minigrid import wrappers
from minigrid.core.world_object import Ball, Door, Key, Lava


def test_put_next_holds_only_once_the_item_is_down():
    env, adapter = room({(2, 1): Key("red"), (4, 1): Ball("blue")}, ["put the red key next to a ball"])
    remaining = costs(adapter)
    for action in (PICKUP, FORWARD, DROP):
        env.step(action)
        remaining += costs(adapter)
    assert remaining == [3, 2, 1, 0]
    assert adapter.world.is_goal(adapter.state(None), 0)


def test_lava_is_a_dead_end_unless_a_wrapper_disarms_it():
    env, adapter = room({(2, 1): Lava()}, [(3, 1)])
    assert costs(adapter) == [7]
    assert costs(adapt(wrappers.NoDeath(env, ("lava",)), [(3, 1)])) == [2]
    env.step(FORWARD)
    assert (costs(adapter), adapter.world.transitions(adapter.state(None))) == ([np.inf], [])


def test_goals_are_described_from_where_the_agent_stands():
    env, adapter = room({(4, 2): Key("red"), (1, 5): Ball("blue")}, ["put a key next to a ball", (3, 1)])
    rows = adapter.world.describe_goals(adapter.state(None))
    assert rows.shape == (2, adapter.world.description_length)
    assert (8 * rows[:, :4]).tolist() == [[3, 1, 0, 4], [2, 0, 0, 0]]
    assert rows[:, 4:].sum(axis=1).tolist() == [2, 1]  # a type and a verb; a verb
    env.step(RIGHT)
    assert (8 * adapter.world.describe_goals(adapter.state(None))[0, :4]).tolist() == [1, -3, 4, 0]


def test_order_matters_and_progress_is_kept():
    things = {(3, 1): Key("red"), (1, 4): Ball("blue")}
    env, adapter = room(things, ["go to a key then go to a ball", "go to a ball then go to a key"])
    for action in (FORWARD, LEFT, LEFT, FORWARD, LEFT, FORWARD):
        env.step(action)
        assert costs(adapter)[0] > 0
    env.step(FORWARD)
    assert [cost == 0 for cost in costs(adapter)] == [True, False]
    env.step(LEFT)
    assert adapter.world.is_goal(adapter.state(None), 0)


def test_a_door_that_was_opened_too_early_must_be_opened_again():
    env, adapter = room({(2, 1): Door("red"), (1, 2): Key("blue")}, ["pick up a key, then open a door"])
    for action in (TOGGLE, LEFT, LEFT, LEFT, PICKUP, LEFT):
        env.step(action)
        left = costs(adapter)
    assert left == [2]


def test_a_subgoal_that_is_in_front_at_the_start_takes_one_step():
    env, adapter = room({(2, 1): Key("red"), (1, 2): Ball("blue")}, ["go to a key, then go to a ball"])
    start = adapter.state(None)
    env.step(FORWARD)
    assert (FORWARD, adapter.state(None)) in [step[:2] for step in adapter.world.transitions(start)]
    assert adapter.state(None) != start
