import subprocess
import sys

import numpy as np
import pytest

from sips_gym.envs.domains.block_words import BlockWordsEnv
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.envs.domains.gem_map import read_map
from sips_gym.envs.domains.intrusion_detection import IntrusionDetectionEnv
from sips_gym.envs.domains.taxi import TaxiEnv
from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.doors_keys_gems import AGENT, Actor, DoorsKeysGemsPicture
from sips_gym.envs.rendering.picture import FactsPicture
from sips_gym.pddl.syntax import State

DOMAINS = [TaxiEnv, DoorsKeysGemsEnv, BlockWordsEnv, IntrusionDetectionEnv]


def wander(env, steps):
    """Return the distinct states of a random walk."""
    rng = np.random.default_rng(0)
    env.reset(seed=0)
    visited = [env.state]
    for _ in range(steps):
        env.step(rng.choice(np.flatnonzero(env.action_masks())))
        visited.append(env.state)
    return [env.world.decode(state) for state in dict.fromkeys(visited)]


def colour_at(image, point):
    return "#" + image[round(point[1]), round(point[0])].tobytes().hex().upper()


@pytest.mark.parametrize("generic", [False, True])
@pytest.mark.parametrize("domain", DOMAINS)
def test_different_states_look_different_in_frames_of_one_shape(domain, generic):
    env = domain()
    picture = FactsPicture(env.problem) if generic else env.picture()
    states = wander(env, steps=4)
    images = [picture.image(state) for state in states]
    assert (
        len({image.tobytes() for image in images}) == len(set(map(picture.text, states))) == len(states) > 1
    )
    ((height, width, channels),) = {image.shape for image in images}
    assert (height % 2, width % 2, channels, images[0].dtype) == (0, 0, 3, np.uint8)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
@pytest.mark.parametrize("domain", DOMAINS)
def test_the_true_goal_does_not_show(domain, mode):
    env = domain(show_goal=True, render_mode=mode)
    env.reset(options={"goal": 0})
    first = env.render()
    env.reset(options={"goal": 1})
    assert np.array_equal(env.render(), first)


@pytest.mark.parametrize("domain", [TaxiEnv, DoorsKeysGemsEnv])
def test_locate_finds_the_agent(domain):
    env = domain()
    picture = env.picture()
    for state in wander(env, steps=2):
        x, y = picture.locate(state)
        assert colour_at(picture.image(state), (x, y + 10)) == palette.INK


def test_the_text_of_a_maze_is_its_map():
    env = DoorsKeysGemsEnv(render_mode="ansi")
    env.reset(seed=0)
    maze, _, inventory = env.render().rpartition("\n")
    assert (read_map(maze), inventory) == (env.layout, "agent has: nothing")


def test_a_maze_can_show_a_second_actor():
    problem = DoorsKeysGemsEnv("@k.r").problem
    helper = Actor("helper", "H", palette.GREEN, "helper-x", "helper-y", "helper-has")
    picture = DoorsKeysGemsPicture(problem, {"red-gem": "red"}, [AGENT, helper])
    atoms = problem.initial.atoms - {("item-at", "key1", 1, 0)} | {("helper-has", "key1")}
    state = State(atoms, {**problem.initial.values, ("helper-x",): 2, ("helper-y",): 0})
    assert picture.text(state) == "@ . H r\nagent has: nothing\nhelper has: key1"
    x, y = picture.locate(state)
    assert colour_at(picture.image(state), (x + 96, y + 10)) == palette.GREEN


def test_towers_read_from_the_top_down():
    env = BlockWordsEnv(["tea"], towers=["xat", "e"], render_mode="ansi")
    env.reset(seed=0)
    env.step(env.action_index("(unstack x a)"))
    assert env.render().splitlines() == ["hand: X", "  A", "  T   E", "======="]


def test_facts_that_never_change_are_left_out():
    problem = TaxiEnv().problem
    assert FactsPicture(problem).text(problem.initial) == "(x) = 2\n(y) = 2\n(passenger-at 3 0)"


def test_a_long_list_of_facts_keeps_the_frame_s_shape():
    problem = IntrusionDetectionEnv().problem
    crowded = State(frozenset(("scanned", f"$\\{'x' * n}$") for n in range(100)), {})
    picture = FactsPicture(problem)
    assert picture.image(crowded).shape == picture.image(problem.initial).shape


def test_drawing_libraries_load_only_with_an_image():
    modules = ", ".join(domain.__module__ for domain in DOMAINS)
    code = f"import sys, {modules}; assert not {{'PIL', 'matplotlib'}} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
