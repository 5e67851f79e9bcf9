"""add_log_likelihoods, in each env family and under each observer."""

import gymnasium as gym
import numpy as np
import pytest

import sips_gym
from sips_gym import GoalInferenceWrapper, ParallelGoalInferenceWrapper, SipsGymError
from tests.inference import tiny
from tests.recorded.cases import lean

DOORS = "sips_gym/DoorsKeysGems-v0"
CAR = {"goals": [(-0.9,), (-0.2,), (0.4,)], "position": lambda env, seen: seen[:1]}
POLE = {"goals": [-0.1, 0, 0.1], "policy": lean}
CASES = {
    **{name: (DOORS, {"observer": name}) for name in ("sips", "sips-human", "sips-paper", "birl", "prp")},
    "noise": (DOORS, {"noise": sips_gym.ObservationNoise()}),
    "padded": ("minigrid:BabyAI-GoToLocal-v0", {}),
    "spatial": ("MountainCar-v0", CAR),
    "policy": ("CartPole-v1", POLE),
}


def under_way(env_id, options):
    env = GoalInferenceWrapper(gym.make(env_id), **options)
    env.reset(seed=0)
    for action in (0, 0, 1):
        env.step(action)
    return env


@pytest.fixture(params=CASES)
def env(request):
    return under_way(*CASES[request.param])


def test_the_posterior_is_reweighted_at_once_and_until_the_reset(env):
    goals, log_probability = len(env.goal_names), env.observer.log_probability
    values = np.random.default_rng(0).normal(1000, 1, goals)
    expected = env.goal_posterior[:goals] * np.exp(values - 1000)
    env.add_log_likelihoods(values.tolist())
    assert env.goal_posterior[:goals] == pytest.approx(expected / expected.sum(), abs=1e-12)
    assert env.observer.log_probability == log_probability
    assert env.reset(seed=0)[1]["goal_posterior"][:goals] == pytest.approx(1 / goals)


def test_a_goal_that_is_ruled_out_comes_back_only_by_a_switch(env):
    favourite = env.goal_posterior.argmax()
    env.add_log_likelihoods(np.where(np.arange(len(env.goal_names)) == favourite, -np.inf, 0))
    assert env.goal_posterior[favourite] == 0
    posterior = env.step(0)[-1]["goal_posterior"]
    assert posterior[favourite] < 0.05
    assert posterior.sum() == pytest.approx(1)


def test_bad_values_are_refused_and_change_nothing(env):
    goals = len(env.goal_names)
    env.add_log_likelihoods([-np.inf] + [0] * (goals - 1))
    before = env.goal_posterior
    for values, message in [
        ([0] * (goals + 1), rf"shape \({goals},\)"),
        (np.zeros((1, goals)), rf"not \(1, {goals}\)"),
        (0.0, "shape"),
        (["near"] * goals, "must be numbers"),
        ({"tea": 0}, "must be numbers"),
        ([np.nan] + [0] * (goals - 1), "NaN"),
        ([np.inf] + [0] * (goals - 1), r"\+inf"),
        ([-np.inf] * goals, "rule out every goal"),
        ([0] + [-np.inf] * (goals - 1), "rule out every goal"),
    ]:
        with pytest.raises(SipsGymError, match=message):
            env.add_log_likelihoods(values)
        assert env.goal_posterior.tolist() == before.tolist()


@pytest.mark.parametrize(
    ("env_id", "options"),
    [
        (DOORS, {"observer": "birl"}),
        ("MountainCar-v0", CAR | {"observer": sips_gym.SpatialSIPS(goal_switch=0)}),
        ("CartPole-v1", POLE | {"observer": sips_gym.PolicySIPS(goal_switch=0)}),
    ],
)
def test_with_no_switches_it_is_a_prior_whenever_it_comes(env_id, options):
    weights = np.array([0.1, 3, 1])
    told, primed = under_way(env_id, options), under_way(env_id, options | {"prior": weights})
    told.add_log_likelihoods(np.log(weights))
    for _ in range(4):
        found, expected = (env.step(1)[-1] for env in (told, primed))
        for key in ("goal_posterior", "no_goal_probability", "step_log_probability"):
            assert found[key] == pytest.approx(expected[key], abs=1e-9)


PLANNER = sips_gym.BoundedPlanner(continuation=0.6, search_noise=1.5, slip=0.05)
NOISE = sips_gym.ObservationNoise(flip=0.3, sigma=1.5)


@pytest.mark.parametrize(
    "settings",
    [
        sips_gym.CollapsedSIPS(agent=PLANNER, search_effort=1e15, max_searches=2048),
        sips_gym.ParticleSIPS(
            agent=PLANNER, noise=NOISE, particles_per_goal=1500, resample_threshold=1, rejuvenation_moves=3
        ),
    ],
    ids=["pending plans", "rejuvenation"],
)
def test_the_exact_posterior_follows_it(settings):
    world, weights, steps = tiny.Ring(), np.array([6, 0.2, 1]), [(1, 3), (1, 4), (0, 3)]
    observer = sips_gym.make_observer(world, settings)
    observer.reset(world.start)
    observer.update(*steps[0])
    observer.add_log_likelihoods(np.log(weights))
    for step in steps[1:]:
        observer.update(*step)
    noisily = tiny.seen_noisily(world, NOISE, [world.features(cell) for _, cell in steps])
    fits = noisily if isinstance(settings, sips_gym.ParticleSIPS) else tiny.seen_exactly(steps)
    told, untold = (
        tiny.marginal(tiny.exact_belief(world, PLANNER, p, fits), 0, 3) for p in (weights, [1] * 3)
    )
    assert tiny.distance(observer.posterior, told) < 0.03 < tiny.distance(untold, told) / 4


def test_it_needs_an_episode():
    with pytest.raises(SipsGymError, match="call reset first"):
        GoalInferenceWrapper(gym.make(DOORS)).add_log_likelihoods([0, 0, 0])


@pytest.mark.parametrize("is_late", [False, True])
def test_the_parallel_wrapper_takes_it_even_before_its_agent_appears(is_late):
    from tests.wrappers.test_parallel import Halls

    halls = Halls(ann_is_late=is_late)
    env = ParallelGoalInferenceWrapper(halls, "ann", [(0,), (8,)], position=lambda env, cell: [cell])
    env.reset(seed=0)
    env.add_log_likelihoods([0, -30])
    assert env.goal_posterior[1] < 1e-9
    infos = env.step(dict.fromkeys(halls.agents, 0))[-1]
    assert infos["bob"]["goal_posterior"][1] < 0.01


def test_a_users_own_observer_is_told_what_to_write():
    class Idle(sips_gym.Observer):
        reset = update = intervene = lambda *_: None
        posterior = property(lambda self: self.prior)

    with pytest.raises(SipsGymError, match="Idle must override add_log_likelihoods"):
        Idle(tiny.Ring(), np.full(3, 1 / 3)).add_log_likelihoods([0, 0, 0])


@pytest.mark.parametrize("form", ["dict", "Series"])
def test_values_with_names_go_by_name(form):
    make = dict if form == "dict" else pytest.importorskip("pandas").Series
    env = sips_gym.GoalInferenceWrapper(gym.make(DOORS))
    env.reset(seed=0)
    first, second, third = env.goal_names
    env.add_log_likelihoods(make({third: np.log(5), first: np.log(3), second: np.log(2)}))
    assert env.goal_posterior == pytest.approx([0.3, 0.2, 0.5])
    with pytest.raises(sips_gym.SipsGymError, match="must name each of the goals"):
        env.add_log_likelihoods(make({first: 0.0, second: 0.0, "another": 0.0}))


def test_a_series_is_a_prior_by_name_among_candidates_that_change():
    prior = pytest.importorskip("pandas").Series({"far": 5, "right": 3, "left": 1})
    places = {"left": [-1.0], "right": [0.5]}
    env = sips_gym.GoalInferenceWrapper(
        gym.make("MountainCar-v0"), lambda env: places, prior=prior, position=lambda env, seen: seen[:1]
    )
    assert env.reset(seed=0)[1]["goal_posterior"] == pytest.approx([0.25, 0.75])
