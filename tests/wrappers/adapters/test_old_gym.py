import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, plot_storyboard
from tests.wrappers.adapters.support import Hall, HallWorld, replay


def test_an_env_from_before_gym_0_26_is_converted():
    old = pytest.importorskip("gym")

    class OldHall(old.Env):
        action_space = old.spaces.Discrete(2)

        def reset(self):
            self.cell = 4
            return self.cell

        def step(self, action):
            self.cell += 2 * action - 1
            return self.cell, 0.0, self.cell in (2, 6), {"TimeLimit.truncated": self.cell == 6}

    env = GoalInferenceWrapper(OldHall(), world=HallWorld())
    plain = GoalInferenceWrapper(Hall(), world=HallWorld())
    assert np.array_equal(replay(env, [0, 1, 1], seed=None), replay(plain, [0, 1, 1]))
    assert [env.step(action)[2:4] for action in (1, 0, 0, 0, 0)][::4] == [(False, True), (True, False)]


def test_an_old_envs_render_mode_is_passed_on():
    old = pytest.importorskip("gym")

    class DrawnHall(old.Env):
        metadata = {"render_modes": ["rgb_array"]}  # noqa: RUF012
        action_space = old.spaces.Discrete(2)
        cell = 4

        def reset(self, seed=None, options=None):
            return self.cell, {}

        def render(self):
            return np.full((2, 2, 3), 0.2) if self.render_mode == "rgb_array" else None

    source = DrawnHall()
    env = GoalInferenceWrapper(source, world=HallWorld())
    [panel] = plot_storyboard(env, []).subfigs[0].axes
    assert (panel.images[0].get_array() == 51).all()
    assert env.render_mode is None
    source.render_mode = "rgb_array"
    assert env.render_mode == "rgb_array"
