import numpy as np
import pytest

torch = pytest.importorskip("torch")

from sips_gym import SipsGymError  # noqa: E402
from sips_gym.assistance import GoalTableExtractor, make_helper_env  # noqa: E402
from tests.assistance.envs.samples import FORAGING, kitchen  # noqa: E402


def test_features_ignore_order_and_padding_but_not_which_goal_is_likely():
    env = make_helper_env(FORAGING, form="table")
    env.reset(seed=0)
    seen = env.step(0)[0]
    torch.manual_seed(0)
    extractor = GoalTableExtractor(env.observation_space)

    def features(table):
        parts = {**seen, "goal_table": table}
        return (
            extractor({key: torch.tensor(part.copy())[None] for key, part in parts.items()}).detach().numpy()
        )

    table = seen["goal_table"]
    assert features(table).shape == (1, extractor.features_dim)
    np.testing.assert_allclose(features(table[[3, 0, 4, 2, 1]]), features(table), atol=1e-6)
    np.testing.assert_allclose(features(np.pad(table, [(0, 3), (0, 0)])), features(table), atol=1e-6)
    other = np.column_stack([np.roll(table[:, 0], 1), table[:, 1:]])
    assert np.abs(features(other) - features(table)).max() > 0.01


def test_it_names_the_form_that_it_needs():
    with pytest.raises(SipsGymError, match='form="table"'):
        GoalTableExtractor(kitchen().observation_space)
