import numpy as np
import pytest

from sips_gym import SipsGymError
from sips_gym.agents.start_prior import StartPrior, Trips

GOALS = np.array([(0.1, 5.0), (10.1, 5.0)])
TRIPS = Trips(list(map(tuple, GOALS)), starts=[(0, 0), (0, 0), (100, 0)], chosen=[0, 0, 1])
PRIOR = StartPrior(trips=[TRIPS], far_weight=0.1, pseudo_count=1.0, strength=2.0)


def test_the_odds_are_the_shrunk_ratio_of_chosen_to_expected():
    chosen = np.array([2 * 1.1, 0.1])
    assert PRIOR.odds((0, 0), GOALS) == pytest.approx(((chosen + 1) / (chosen.mean() + 1)) ** 2)


def test_goals_are_known_by_their_place_and_new_ones_keep_their_prior():
    others = np.array([(7, 7), *GOALS[::-1]], np.float32)
    assert PRIOR.odds((0, 0), others) == pytest.approx([1, *PRIOR.odds((0, 0), GOALS)[::-1]])


def test_leaving_a_trip_out_is_as_if_it_had_not_been_made():
    rest = Trips(TRIPS.goals, TRIPS.starts[1:], TRIPS.chosen[1:])
    without = StartPrior(**{**vars(PRIOR), "trips": [rest]})
    assert PRIOR.left_out_odds(TRIPS)[0] == pytest.approx(without.odds((0, 0), GOALS))


@pytest.mark.parametrize(
    ("starts", "chosen", "message"),
    [([(0, 0, 0)], [0], "one length"), ([(0, np.nan)], [0], "finite"), ([(0, 0)], [2], "from 0 to 1")],
)
def test_bad_trips_are_refused(starts, chosen, message):
    with pytest.raises(SipsGymError, match=message):
        Trips(TRIPS.goals, starts, chosen)
