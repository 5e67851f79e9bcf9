"""What the observer concludes from paths whose meaning is plain."""

import copy
import itertools
import math
import pickle

import numpy as np
import pytest

from sips_gym import (
    WAIT,
    ObservationNoise,
    Obstacles,
    SipsGymError,
    SipsGymWarning,
    SpatialSIPS,
    infer_destination,
    make_observer,
)
from sips_gym.planning.spatial.space import Space

GOALS = np.array([(10.0, 4.0), (10.0, -4.0), (-3.0, 9.0)])


def through(*corners, rate=50):
    """A path at an even speed, with `rate` steps to a leg."""
    legs = [np.linspace(start, end, rate + 1)[1:] for start, end in itertools.pairwise(corners)]
    return np.vstack([corners[:1], *legs]).astype(float)


def bend(rate):
    """A curve toward the first goal that slows as it gets there."""
    time = np.sin(np.linspace(0, math.pi / 2, 10 * rate + 1))
    return np.column_stack([10 * time, 4 * time**3])


def watched(path, goals=GOALS, **settings):
    observer = make_observer(Space(goals), SpatialSIPS(**settings))
    observer.reset(path[0])
    for position in path[1:]:
        observer.update(WAIT, position)
    return observer


def test_the_posterior_starts_at_the_prior_and_ends_on_the_goal():
    posteriors = infer_destination(bend(5), GOALS, prior=[1, 2, 1])
    assert posteriors.shape == (51, 3)
    assert posteriors[0].tolist() == [0.25, 0.5, 0.25]
    assert posteriors[-1, 0] > 0.98
    np.testing.assert_allclose(posteriors.sum(axis=1), 1)


def test_a_goal_with_no_prior_weight_never_gains_any():
    assert not infer_destination(bend(5), GOALS, prior=[0, 1, 1])[:, 0].any()


def test_no_posterior_depends_on_later_points():
    path = bend(5) + np.random.default_rng(0).normal(0, 0.3, (51, 2))
    whole = infer_destination(path, GOALS)
    for length in 1, 2, 7, 30:
        assert np.array_equal(infer_destination(path[:length], GOALS), whole[:length])


@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_units_and_origin_do_not_matter(unit):
    blocked = np.zeros((16, 16), bool)
    blocked[9:11, 10:14] = True

    def posteriors(unit, shift):
        walls = Obstacles(blocked, unit, unit * (shift - 5))
        return infer_destination(unit * (bend(5) + shift), unit * (GOALS + 0.01 + shift), obstacles=walls)

    np.testing.assert_allclose(posteriors(unit, 7), posteriors(1, 0), atol=1e-3)


def test_the_step_rate_hardly_matters():
    slow, fast = infer_destination(bend(3), GOALS), infer_destination(bend(300), GOALS)
    np.testing.assert_allclose(fast[::100], slow, atol=0.03)


def test_rotations_and_idle_coordinates_do_not_matter():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(7, 7)))[0][:2]
    embedded = infer_destination(bend(5) @ rotation, GOALS @ rotation)
    np.testing.assert_allclose(embedded, infer_destination(bend(5), GOALS), atol=1e-9)


def test_the_type_and_order_of_arrays_do_not_matter():
    arrays = {
        "path": bend(5).round(),
        "goals": GOALS,
        "obstacles": np.eye(16, k=13),
        "prior": np.arange(1.0, 4),
    }
    expected = infer_destination(**arrays)
    for dtype in np.float32, np.int16:
        recast = {name: np.asfortranarray(array, dtype) for name, array in arrays.items()}
        assert np.array_equal(infer_destination(**recast), expected)


def test_a_line_is_a_space_too():
    assert infer_destination(through([0], [3]), [[-5], [5]])[-1, 1] > 0.9


@pytest.mark.parametrize(("rate", "jitter", "change"), [(5, 0.1, 0.04), (100, 0.1, 0.06), (100, 0.5, 0.1)])
def test_jitter_changes_little_even_when_it_dwarfs_a_step(rate, jitter, change):
    path, rng = bend(rate), np.random.default_rng(0)
    noisy = [infer_destination(path + rng.normal(0, jitter, path.shape), GOALS) for _ in range(5)]
    assert np.abs(np.array(noisy) - infer_destination(path, GOALS)).mean() < change


def test_jitter_at_a_standstill_does_not_add_up():
    posteriors = infer_destination(np.random.default_rng(0).normal(0, 0.1, (3000, 2)), GOALS)
    np.testing.assert_allclose(posteriors[-500:].mean(axis=0), 1 / 3, atol=0.05)


def test_the_goal_is_never_ruled_out_on_a_detour_toward_another():
    posteriors = infer_destination(through((0, 0), (-2.5, 7.5), GOALS[1]), GOALS)
    assert posteriors[:, 1].min() > 0.003
    assert posteriors[60:, 1].min() > 0.9  # A fifth of the way back is enough.


def test_an_agent_that_keeps_to_the_axes_is_explained():
    path = [(x, 0) for x in range(9)] + [(8, y) for y in range(1, 9)]
    found = infer_destination(path, [(8, 8), (14, 0), (-8, 8), (0, -8)])[:, 0]
    assert found.min() > 0.1
    assert found[-1] > 0.9
    observer = watched(path[:13], [(8, 8), (14, 0)])
    assert observer.kind_names[observer.kind_posterior.argmax()] == "on a grid"


@pytest.mark.parametrize("distance", [1e3, 1e5, 1e8])
def test_far_goals_are_directions(distance):
    walk = np.linspace((0, 0), (0.5, 10), 25)
    assert infer_destination(walk, distance * np.array([(0, 150), (0, -270)]))[-1, 0] > 0.9


def test_one_far_goal_leaves_the_near_ones_as_they_were():
    with_far = infer_destination(bend(5), [*GOALS, (-1e5, 0)])
    np.testing.assert_allclose(with_far[-15:, :3], infer_destination(bend(5), GOALS)[-15:], atol=0.1)


def test_stopping_tells_two_goals_on_one_line_apart_and_moving_on_undoes_it():
    path = through((0, 0), (5, 0), (5, 0), (8, 0))
    nearer = infer_destination(path, [(5, 0), (10, 0)])[:, 0]
    assert nearer[25] < 0.7
    assert nearer[100] > 0.95
    assert nearer[150] < 0.1


def test_milling_about_a_goal_is_not_aimless():
    rng, path = np.random.default_rng(0), [np.zeros(2)]
    for _ in range(500):
        path.append(path[-1] + 0.3 * (GOALS[0] - path[-1]) + rng.normal(0, 0.5, 2))
    observer = watched(path)
    assert observer.posterior[0] > 0.9
    assert observer.no_goal_probability < 0.1


def test_walls_turn_a_step_away_into_a_step_toward():
    blocked = np.zeros((10, 10), bool)
    blocked[4, :8] = True
    path, goals = through((3, 2), (3.5, 8.5)), [(6, 1), (0.5, 2)]
    assert infer_destination(path, goals, obstacles=blocked)[-1, 0] > 0.9
    assert infer_destination(path, goals)[-1, 0] < 0.6


def test_a_goal_that_is_shut_off_is_ruled_out_with_a_warning():
    blocked = np.zeros((10, 10), bool)
    blocked[5] = True
    path = through((1, 1), (4, 4))
    with pytest.warns(SipsGymWarning, match="no way leads to shed from"):
        assert infer_destination(path, {"shed": (8, 8), "gate": (4, 8)}, obstacles=blocked)[-1, 0] < 0.05
    with pytest.warns(SipsGymWarning, match="no way leads to goal 0"):
        np.testing.assert_allclose(infer_destination(path, [(8, 8), (8, 1)], obstacles=blocked), 0.5)


def test_a_goal_in_a_wall_is_reached_from_either_side():
    wall, goals = np.zeros((7, 3), bool), [(3.5, 1.5), (3.5, 0.5)]
    wall[3] = True
    path = through((0.5, 0.5), (2.8, 1.5))
    left, right = (
        infer_destination(way, goals, obstacles=wall)[-1] for way in (path, (7, 0) + (-1, 1) * path)
    )
    assert left[0] > 0.6
    np.testing.assert_allclose(left, right, atol=0.05)


def test_agents_with_no_goal_are_told_from_those_with_one():
    rng, kinds = np.random.default_rng(0), watched([(0, 0)]).kind_names
    walkers = [watched(rng.normal(0, 0.5, (200, 2)).cumsum(axis=0)) for _ in range(20)]
    leaver, pursuer = watched(through((0, 0), (-9, -9))), watched(bend(5))
    assert np.mean([walker.no_goal_probability for walker in walkers]) > 0.5
    assert kinds[np.mean([walker.kind_posterior for walker in walkers], axis=0).argmax()] == "wandering"
    assert leaver.no_goal_probability == pytest.approx(leaver.kind_posterior[-2:].sum())
    assert kinds[leaver.kind_posterior.argmax()] == "bound elsewhere"
    assert pursuer.no_goal_probability < 0.01


def test_a_step_back_is_more_surprising_than_a_step_on():
    path = through((0, 0), (5, 2), rate=5)
    on, back = (watched([*path, end]).log_probability for end in [(6, 2.4), (4, 1.6)])
    assert back + 2 < on <= 0


def test_being_carried_is_no_evidence():
    observer = watched(through((0, 0), (3, 0.5)), goal_switch=0)
    before = observer.posterior
    observer.intervene((-2, 8))
    observer.update(WAIT, (-2, 8))
    np.testing.assert_allclose(observer.posterior, before, atol=1e-3)


def test_a_reset_forgets_everything():
    observer = watched(through((0, 0), GOALS[2]))
    observer.reset((0, 0))
    observer.update(WAIT, (2, 1))
    assert np.array_equal(observer.posterior, watched([(0, 0), (2, 1)]).posterior)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda observer: pickle.loads(pickle.dumps(observer))])
def test_a_copy_goes_on_alone(duplicate):
    observer = watched(through((0, 0), (3, 0)))
    twin, before = duplicate(observer), observer.posterior
    twin.update(WAIT, (6, 2))
    assert np.array_equal(observer.posterior, before)
    observer.update(WAIT, (6, 2))
    assert np.array_equal(observer.posterior, twin.posterior)


@pytest.mark.parametrize("goals", [[(10, 4)], [(0, 0)], [(10, 4), (10, 4)], [(0, 0), (0, 0)]])
def test_goals_with_no_spacing_keep_their_prior(goals):
    np.testing.assert_allclose(infer_destination(bend(5), goals), 1 / len(goals))


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
@pytest.mark.parametrize("seed", range(40))
def test_no_path_gives_a_nan(seed):
    rng = np.random.default_rng(seed)
    goals = rng.normal(size=(rng.integers(1, 5), 2)) * 10.0 ** rng.integers(-160, 90, (1, 1)) + rng.choice(
        [0, 1e9]
    )
    path = goals[0] + rng.normal(size=(30, 2)) * np.ptp(goals) * 10.0 ** rng.integers(-20, 8, (30, 1))
    path[rng.integers(30, size=3)] = rng.choice([math.nan, math.inf, 1e300, 0.0], (3, 1))
    posteriors = infer_destination(path, goals, observer=SpatialSIPS(goal_switch=rng.choice([0, 0.01, 1])))
    np.testing.assert_allclose(posteriors.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("bad", "obstacles", "message"),
    [
        (math.nan, None, r"\(nan, nan\) is not finite"),
        (1e12, None, "very far from every goal"),
        (
            50,
            Obstacles(np.zeros((20, 20)), origin=-8),
            r"outside the map, which runs from \(-8, -8\) to \(12, 12\)",
        ),
    ],
)
def test_a_bad_position_is_skipped_with_one_warning(bad, obstacles, message):
    path = through((0, 0), (0, 0), (8, 3))
    faulty = path.copy()
    faulty[[0, 70, 71]] = bad
    with pytest.warns(SipsGymWarning, match=message) as caught:
        posteriors = infer_destination(faulty, GOALS, obstacles=obstacles)
    assert len(caught) == 1
    assert np.array_equal(posteriors[71], posteriors[69])
    np.testing.assert_allclose(posteriors[72:], infer_destination(path, GOALS)[72:], atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": [(0, 0, 0)]}, r"points of 2 numbers.*shape \(1, 3\)"),
        ({"path": [(0, 0), (1,)]}, "points of 2 numbers"),
        ({"path": []}, "one or more points"),
        ({"goals": []}, "goals must be points"),
        ({"goals": [1, 2]}, "on a line"),
        ({"goals": [(0, math.nan)]}, "finite"),
        ({"obstacles": np.zeros((2, 2, 2))}, "3 dimensions"),
        ({"obstacles": np.zeros((2, 2))}, r"goal 0, at \(10, 4\), is far outside the map"),
        ({"cell_size": 2}, "cell_size goes with an array"),
        ({"prior": [1, 1]}, "2 weights"),
        ({"observer": 5}, "SpatialSIPS"),
        ({"observer": "birl"}, "needs a model of the actions"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        infer_destination(**{"path": [(0, 0)], "goals": GOALS, **arguments})


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(SipsGymError, match="jitter"):
        make_observer(Space(GOALS), noise=ObservationNoise(action_error=0.1))
    with pytest.raises(SipsGymError, match="stride"):
        SpatialSIPS(stride=0)
