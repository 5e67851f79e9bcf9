import gymnasium as gym
import pytest

from sips_gym import SipsGymError
from sips_gym.pddl.syntax import State
from tests.assistance.envs.samples import BLOCKS, DOORS, Script, at_random, facts, play

CORRIDOR = """
    . # # # # # # # #
    . k @ . . . D . r
"""


def corridor(**options):
    """The helper starts on its post, and the principal paces up and down at the left."""
    env = gym.make(
        DOORS, layout=CORRIDOR, post_radius=0, principal=Script(*["(up)", "(down)"] * 9), **options
    )
    world = env.unwrapped.world
    atoms, values = world.task.problem.initial
    env.reset(options={"state": world.encode(State(atoms, {**values, ("x",): 0}))})
    return env.unwrapped


def allowed(env):
    return [name for name, applies in zip(env.action_names, env.action_masks(), strict=True) if applies]


def test_the_helper_fetches_a_key_and_spends_it_on_a_door():
    env, columns = corridor(render_mode="ansi"), []
    for name in ["(go-to-key key1)", "(take key1)", "(go-to-door door1)", "(go-to-door door1)"]:
        assert allowed(env) == ["(--)", name]
        env.step(env.action_index(name))
        columns.append(facts(env).values["helper-x",])
    assert columns == [1, 1, 3, 5]
    assert env.render().splitlines()[1:] == [
        "@ . . . . h D . r",
        "principal has: nothing",
        "helper has: key1",
    ]
    assert allowed(env) == ["(--)", "(open door1)"]
    env.step(env.action_index("(open door1)"))
    assert allowed(env) == ["(--)"]
    assert env.render().splitlines()[1:] == [
        ". . . . . h . . r",
        "principal has: nothing",
        "helper has: nothing",
    ]


def test_the_helper_reaches_a_door_behind_a_door_only_once_that_is_open():
    env = gym.make(
        DOORS, layout=". k k @ D . . D r", post_radius=0, split="all", principal=Script()
    ).unwrapped
    world, state = env.world, env.world.initial
    errand = ["(go-to-key key2)", "(take key2)", "(go-to-door door2)", "(go-to-door door2)", "(open door1)"]
    errand += ["(go-to-key key1)", "(take key1)", *["(go-to-door door2)"] * 3, "(open door2)"]
    refused = []
    for number, name in enumerate(errand):
        moves = {world.action_names[move.action]: move.state for move in world.transitions(state)}
        refused += [] if name in moves else [number]
        state = moves.get(name, state)
    assert refused == [3]
    assert not any(atom[0] == "locked" for atom in world.decode(state).atoms)


def test_keeping_the_key_from_a_principal_that_needs_it_costs_steps():
    env = gym.make(DOORS)
    fetch = [env.unwrapped.action_index(name) for name in ("(take key1)", "(go-to-key key1)", "(--)")]

    def hoard(observation, info):
        return next(action for action in fetch if info["action_mask"][action])

    def length(*helper):
        return sum(len(play(env, *helper, seed=seed, options={"goal": "green gem"})) for seed in range(10))

    assert length(hoard) > 1.1 * length()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "hall"}, "a key and a door"),
        ({"layout": "@ k D r"}, "needs an empty cell"),
        ({"post_radius": -1}, "post_radius"),
    ],
)
def test_a_map_with_no_room_for_help_is_refused(options, message):
    with pytest.raises(SipsGymError, match=message):
        gym.make(DOORS, **options)


@pytest.mark.parametrize("words", [("star", "rats", "team"), ("noon", "Moon")])
def test_the_blocks_stay_in_towers_whatever_the_helper_does(words):
    env = gym.make(BLOCKS, words=words)
    blocks = sorted(name[11:-1] for name in env.unwrapped.action_names if name.startswith("(lay-aside"))
    choose = at_random(0)

    def check(observation, info):
        atoms = facts(env).atoms
        assert sorted(atom[1] for atom in atoms if atom[0] in ("on", "on-table", "holding")) == blocks
        assert sorted(atom[-1] for atom in atoms if atom[0] in ("on", "clear", "holding")) == blocks
        return choose(observation, info)

    assert sum(len(play(env, check, seed=seed)) for seed in range(5)) > 30


def test_the_helper_places_only_letters_that_follow_each_other():
    names = gym.make(BLOCKS, words=["tea", "at"]).unwrapped.action_names
    assert [name for name in names if "place" in name] == ["(place a t)", "(place e a)", "(place t e)"]


@pytest.mark.parametrize("env_id", [DOORS, BLOCKS])
def test_frames_show_the_helpers_work(env_id):
    env, frames = gym.make(env_id, render_mode="rgb_array"), []
    for helps in (False, True):
        mask = env.reset(seed=1)[1]["action_mask"]
        env.step(mask.nonzero()[0][int(helps)])
        frames.append(env.render())
    assert frames[0].shape == frames[1].shape
    assert (frames[0] != frames[1]).any()
