import pytest

from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.envs.domains.gem_generator import generate_map
from sips_gym.envs.domains.gem_layouts import LAYOUTS
from sips_gym.pddl.interpreter import Interpreter

WAYS = {"u": "(up)", "d": "(down)", "l": "(left)", "r": "(right)"}


def actions(*parts):
    """Spell out runs of moves such as "uul", and leave other actions as they are."""
    return [action for part in parts for action in ([part] if "(" in part else map(WAYS.get, part))]


def obtainable_gems(env):
    """Search the states that follow the env's current one, with the reference interpreter."""
    gems, seen, frontier = set(), set(), [env.world.decode(env.state)]
    while frontier and len(gems) < len(env.goal_names):
        state = frontier.pop()
        if (packed := env.world.encode(state)) in seen:
            continue
        seen.add(packed)
        for action, (outcome,) in Interpreter(env.problem, state).successors().items():
            if action[-1].endswith("-gem"):
                gems.add(action[-1].removesuffix("-gem"))
            else:
                frontier.append(outcome.state)
    return gems


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_gem_of_a_built_in_map_can_be_reached(layout):
    env = DoorsKeysGemsEnv(layout)
    env.reset(seed=0)
    assert env.goal_names == ("red gem", "yellow gem", "blue gem")
    assert obtainable_gems(env) == {"red", "yellow", "blue"}


def test_a_key_opens_one_door(play, applicable):
    env = DoorsKeysGemsEnv("@kDDr")
    play(env, "red gem", actions("r", "(pickup key1)"))
    assert applicable(env) == {"(left)", "(unlock key1 right)"}
    play(env, "red gem", actions("r", "(pickup key1)", "(unlock key1 right)", "r"))
    assert applicable(env) == {"(left)"}


def test_another_gem_does_not_end_the_episode(play):
    assert not play(DoorsKeysGemsEnv("@rb"), "blue gem", actions("r", "(pickup red-gem)"))


def test_a_gem_may_be_out_of_reach(play):
    assert play(DoorsKeysGemsEnv("r@#b"), "red gem", actions("l", "(pickup red-gem)"))


def test_backtrack_serves_red_with_one_key_and_blue_only_with_two(play):
    env = DoorsKeysGemsEnv("backtrack")
    hasty = actions("uu", "(pickup key1)", "u", "(unlock key1 up)", "uu")
    assert play(env, "red gem", hasty + actions("luulll", "(pickup red-gem)"))
    fetch = actions("dddddrru", "(pickup key2)", "dlluuuuur")
    assert play(env, "blue gem", hasty + fetch + actions("(unlock key2 up)", "uurrr", "(pickup blue-gem)"))


def test_the_dead_end_is_permanent(play):
    env = DoorsKeysGemsEnv("dead-end")
    play(env, "blue gem", actions("uu", "(pickup key3)", "uurr"))
    assert "blue" in obtainable_gems(env)
    env.step(env.action_index("(unlock key3 up)"))
    assert obtainable_gems(env) == {"red", "yellow"}


def test_a_large_generated_map_makes_an_env():
    env = DoorsKeysGemsEnv(generate_map(0, width=30, height=30, doors=6))
    env.reset(seed=0)
    assert env.action_masks().any()
