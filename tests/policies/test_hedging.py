import numpy as np
import pytest
from gymnasium import spaces

from sips_gym import SipsGymError
from sips_gym.policies.distributions import Categorical, Concatenated, centred_on
from sips_gym.policies.hedging import hedged_action

THREE = spaces.Discrete(3)


def test_q_values_choose_what_is_safe_under_both_goals_and_probabilities_do_not():
    scores, posterior = np.array([[5.0, 4, -20], [-20, 4, 5]]), np.array([0.6, 0.4])
    assert hedged_action(Categorical([scores], [0], are_q_values=True), posterior, THREE) == 1
    assert hedged_action(Categorical([scores], [0]), posterior, THREE) == 0


def test_a_vote_for_a_masked_action_is_lost():
    votes, posterior = centred_on([2, 1], THREE), np.array([0.9, 0.1])
    assert hedged_action(votes, posterior, THREE) == 2
    assert hedged_action(votes, posterior, THREE, np.array([True, True, False])) == 1


@pytest.mark.parametrize(
    ("space", "actions", "hedged"),
    [
        (spaces.Discrete(3, start=-1), [-1, 1, 1], 1),
        (spaces.MultiDiscrete([2, 3]), [(0, 2), (0, 1), (1, 1)], [0, 1]),
        (spaces.MultiBinary(2), [(1, 0), (1, 1), (0, 1)], [1, 1]),
        (spaces.Box(-1, 1, (1, 2)), [[(1, 0)], [(-1, 9)], [(0, 0)]], [[0.1, 0.3]]),
    ],
)
def test_every_kind_of_action_is_hedged_whether_one_policy_gives_it_or_several(space, actions, hedged):
    for distributions in (
        centred_on(actions, space),
        Concatenated([centred_on([a], space) for a in actions]),
    ):
        action = hedged_action(distributions, np.array([0.4, 0.3, 0.3]), space)
        assert action in space
        np.testing.assert_allclose(action, hedged, atol=1e-6)


def test_nan_is_refused():
    box = spaces.Box(-1, 1, (1,))
    with pytest.raises(SipsGymError, match="NaN"):
        hedged_action(centred_on([[np.nan]], box), np.ones(1), box)
