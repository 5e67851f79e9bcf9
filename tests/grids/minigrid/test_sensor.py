import heapq
import math

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import WAIT
from sips_gym.grids.minigrid import codes
from sips_gym.grids.minigrid.poses import cell_of, direction_of, pose_of, turned
from tests.wrappers.adapters.minigrid.rooms import FORWARD, LEFT, PICKUP, RIGHT, TOGGLE, begun

pytest.importorskip("minigrid")

from minigrid.utils.baby_ai_bot import BabyAIBot
from minigrid.wrappers import ViewSizeWrapper


def seen_by_minigrid(env, size):
    """The cells that MiniGrid shows, with shape (rows, columns)."""
    bare, seen = env.unwrapped, np.zeros((env.unwrapped.height, env.unwrapped.width), bool)
    far_left = np.array(bare.agent_pos) + bare.dir_vec * (size - 1) - bare.right_vec * (size // 2)
    for column, row in np.argwhere(bare.gen_obs_grid(size)[1]):
        x, y = far_left - bare.dir_vec * row + bare.right_vec * column
        if 0 <= x < bare.width and 0 <= y < bare.height:
            seen[y, x] = True
    return seen


def through_walls():
    env = gym.make("minigrid:MiniGrid-FourRooms-v0")
    env.unwrapped.see_through_walls = True
    return env


VIEWS = {
    "doors": (lambda: gym.make("minigrid:BabyAI-GoToObjMazeS4-v0"), 7),
    "locked doors": (lambda: gym.make("minigrid:MiniGrid-KeyCorridorS3R3-v0"), 7),
    "lava": (lambda: gym.make("minigrid:MiniGrid-LavaCrossingS9N2-v0"), 7),
    "a small view": (lambda: gym.make("minigrid:MiniGrid-MultiRoom-N4-S5-v1", agent_view_size=3), 3),
    "a wrapper": (lambda: ViewSizeWrapper(gym.make("minigrid:BabyAI-GoToOpen-v0"), 11), 11),
    "two wrappers": (lambda: ViewSizeWrapper(ViewSizeWrapper(gym.make("minigrid:BabyAI-GoTo-v0"), 9), 5), 5),
    "through walls": (through_walls, 7),
}


@pytest.mark.parametrize(("make", "size"), VIEWS.values(), ids=VIEWS)
def test_it_sees_what_minigrid_shows_and_keeps_it(make, size):
    env, rng = make(), np.random.default_rng(0)
    for seed in range(3):
        adapter = begun(env, [(1, 1)], seed)
        sensor, known, so_far = adapter.world.new_sensor(), None, False
        for action in rng.choice([LEFT, RIGHT, FORWARD, FORWARD, FORWARD, TOGGLE, PICKUP], 60):
            state, now = adapter.state(None), seen_by_minigrid(env, size)
            view, known, so_far = sensor.look(state, None), sensor.look(state, known), so_far | now
            assert np.array_equal(sensor.unseen(view), ~now)
            assert np.array_equal(sensor.unseen(known), ~so_far)
            assert all(seen in (codes.UNSEEN, there) for seen, there in zip(view, state[1], strict=True))
            if env.step(action)[2]:
                break


def plain_cost(rules, known, start, is_end):
    """Dijkstra's algorithm on a map with no locked door. `is_end` gives the cost of ending in a pose."""
    best, done, frontier = math.inf, set(), [(0, start)]
    while frontier:
        cost, pose = heapq.heappop(frontier)
        if pose not in done:
            done.add(pose)
            best = min(best, cost + is_end(pose))
            for step, after in plain_moves(rules, known, pose).values():
                heapq.heappush(frontier, (cost + step, after))
    return best


def plain_moves(rules, known, pose):
    moves, front = {LEFT: (1, turned(pose, -1)), RIGHT: (1, turned(pose, 1))}, known[rules.ahead[pose]]
    onward = pose_of(rules.ahead[pose], direction_of(pose))
    if front in codes.PASSABLE:
        moves[FORWARD] = 1, onward
    elif front in codes.DOORS:
        moves[TOGGLE] = 2, onward
    elif front in codes.ITEMS:
        moves[PICKUP] = 13, onward
    return moves


def plain_regrets(rules, known, pose, target):
    def faces_target(end):
        return 0 if codes.MASK[known[rules.ahead[end]]] & target else math.inf

    def faces_unseen(end):
        is_in_shut_door = known[cell_of(end)] in codes.DOORS - codes.OPEN_DOORS
        return 50 * is_in_shut_door if known[rules.ahead[end]] == codes.UNSEEN else math.inf

    is_searching = plain_cost(rules, known, pose, faces_target) == math.inf
    is_end = faces_unseen if is_searching else faces_target
    least, moves = plain_cost(rules, known, pose, is_end), plain_moves(rules, known, pose)
    return is_searching, {
        a: step + plain_cost(rules, known, to, is_end) - least for a, (step, to) in moves.items()
    }


def test_the_compiled_regrets_are_those_of_a_plain_search():
    env, compared = gym.make("minigrid:BabyAI-GoToObjMazeS4-v0"), set()
    for seed in range(4):
        adapter, known = begun(env, seed=seed), None
        world, sensor, bot = adapter.world, adapter.world.new_sensor(), BabyAIBot(env)
        for _ in range(15):
            state = adapter.state(None)
            known, actions = sensor.look(state, known), [WAIT, *range(6)]
            found = sensor.regrets(state, known, actions)
            for goal, subgoal in enumerate(world.subgoals):
                is_searching, regrets = plain_regrets(world.rules, known, state[0], subgoal.target)
                assert found.is_searching[goal] == is_searching
                assert found.regrets[1:, goal].tolist() == [regrets.get(a, math.inf) for a in actions[1:]]
                compared.add(is_searching)
            if env.step(bot.replan())[2] or env.unwrapped.carrying:
                break
    assert compared == {False, True}
