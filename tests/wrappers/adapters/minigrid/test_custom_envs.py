import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, SipsGymError
from tests.wrappers.adapters.minigrid.rooms import DONE, FORWARD, LEFT, RIGHT, begun
from tests.wrappers.adapters.support import replay

pytest.importorskip("minigrid")

from minigrid.core.world_object import Ball, Box, Floor, Goal, Key, Lava, WorldObj
from minigrid.envs import EmptyEnv

GOALS = [(3, 1), (1, 3)]


class Room(EmptyEnv):
    """A 5 by 5 room, with one thing in its middle."""

    def __init__(self, make_thing=Floor):
        super().__init__(size=5)
        self.make_thing = make_thing

    def _gen_grid(self, width, height):
        super()._gen_grid(width, height)
        self.put_obj(self.make_thing(), 2, 2)


def stepping(after_step, make_thing=Floor):
    """Return a room that calls a function of (env, action, the step's results as a list) after each step."""

    class Own(Room):
        def step(self, action):
            results = list(super().step(action))
            after_step(self, action, results)
            return tuple(results)

    return Own(make_thing)


def teleport(env, action, results):
    if env.agent_pos == (2, 2):
        env.agent_pos = (3, 1)


def wind(env, action, results):
    env.agent_dir = (env.agent_dir + (env.step_count % 7 == 0)) % 4


def trap(env, action, results):
    results[2] |= env.agent_pos == (2, 2)


def fireproof(env, action, results):
    results[2] = False


def eat(env, action, results):
    if action == DONE:
        env.carrying = None


def toll(env, action, results):
    results[1] -= 0.01


def hurry(env, action, results):
    results[2] |= env.step_count >= 10


def prizes(env, action, results):
    if env.agent_pos in GOALS:
        results[1:3] = env.agent_pos == GOALS[0], True


class Switch(WorldObj):
    def __init__(self):
        super().__init__("ball", "red")

    def toggle(self, env, pos):
        env.grid.set(2, 1, None)


class Boulder(Ball):
    def can_pickup(self):
        return False


class Rug(Floor):
    def render(self, img):
        pass


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: stepping(teleport), r"leads to \(3, 1\)"),
        (lambda: stepping(wind), "leads to"),
        (lambda: stepping(trap), "ends the episode with no reward"),
        (lambda: stepping(fireproof, Lava), "does not end the episode"),
        (lambda: stepping(eat, Ball), "carrying the blue ball, action 6 changes the grid"),
        (lambda: Room(Switch), "its own toggle"),
        (lambda: Room(Boulder), "picked up"),
        (lambda: Room(lambda: Box("red", Goal())), "holds something other"),
    ],
)
def test_other_rules_are_refused_with_the_line_to_type(make, reason):
    with pytest.raises(SipsGymError, match=f"stock rules: .*{reason}.*state=lambda"):
        GoalInferenceWrapper(make(), GOALS)


@pytest.mark.parametrize(
    "make", [lambda: Room(Rug), lambda: stepping(toll), lambda: stepping(hurry), lambda: stepping(prizes)]
)
def test_own_pictures_rewards_and_time_limits_change_nothing(make):
    own, stock = (replay(GoalInferenceWrapper(env, GOALS), [RIGHT, FORWARD]) for env in (make(), Room()))
    assert np.array_equal(own, stock)


def test_an_odd_object_in_a_later_layout_is_refused():
    env = GoalInferenceWrapper(Room(Key), GOALS)
    env.reset(seed=0)
    env.unwrapped.make_thing = Boulder
    with pytest.raises(SipsGymError, match="Boulder"):
        env.reset()


def test_what_an_own_step_pays_for_is_unknown():
    assert begun(Room()).env_goal({}) == 0
    assert begun(stepping(prizes), ["reach the goal", *GOALS]).env_goal({}) is None


def test_the_line_that_a_refusal_gives_models_the_env_rightly():
    env = GoalInferenceWrapper(
        stepping(teleport),
        goals=[lambda env, obs, cell=cell: tuple(env.agent_pos) == cell for cell in GOALS],
        state=lambda env, obs: (tuple(env.agent_pos), env.agent_dir, env.grid.encode()),
    )
    replay(env, [RIGHT, FORWARD, LEFT])
    assert env.adapter.world.heuristic(env.watched_state, 0) == 1
