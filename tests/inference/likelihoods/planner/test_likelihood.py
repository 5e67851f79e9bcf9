import itertools
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    WAIT,
    AgentModel,
    BoundedPlanner,
    CollapsedSIPS,
    GoalInferenceWrapper,
    ObservationNoise,
    OneStepActor,
    ParticleSIPS,
    SipsGymError,
    make_observer,
)
from sips_gym.planning.loading import forget_worlds
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.workspace import Workspace
from tests.inference import tiny
from tests.inference.tiny import LEFT, RIGHT, posteriors

PLANNER = BoundedPlanner(continuation=0.6, search_noise=1.5, slip=0.05)
KINDS = [PLANNER, BoundedPlanner(continuation=0.2, search_noise=0.5, slip=0.2), OneStepActor(temperature=2)]
PRIOR = np.array([0.3, 0.2, 0.5])
CASES = {
    "planner": (tiny.Ring(), PLANNER, [(RIGHT, 3), (RIGHT, 4), (LEFT, 3), (WAIT, 3)]),
    "mixture": (tiny.Ring(), AgentModel(KINDS, [3, 2, 1]), [(LEFT, 1), (RIGHT, 2), (RIGHT, 3), (RIGHT, 4)]),
    "switching": (tiny.Ring(), AgentModel(KINDS, goal_switch=0.2), [(LEFT, 1), (LEFT, 0), (LEFT, 6)]),
    "changing": (tiny.Ring(), AgentModel(KINDS, [3, 2, 1], 0.1, 0.3), [(LEFT, 1), (RIGHT, 2), (RIGHT, 3)]),
    "stochastic": (tiny.Ice(), AgentModel(KINDS), [(2, 1), (RIGHT, 2), (LEFT, 3), (RIGHT, 4)]),
}


def collapsed(agent, searches):
    return CollapsedSIPS(agent=agent, search_effort=1e15, max_searches=searches)


@pytest.mark.parametrize(("world", "agent", "steps"), CASES.values(), ids=CASES)
def test_converges_to_the_exact_posterior_as_searches_grow(world, agent, steps):
    beliefs = [
        tiny.exact_belief(world, agent, PRIOR, tiny.seen_exactly(steps[:n])) for n in range(len(steps) + 1)
    ]
    errors = []
    for searches in (2, 2048):
        observer = make_observer(world, collapsed(agent, searches), prior=PRIOR)
        found = posteriors(observer, world.start, steps)
        errors.append(
            max(tiny.distance(p, tiny.marginal(b, 0, 3)) for p, b in zip(found, beliefs, strict=True))
        )
    assert errors[1] < min(0.015, errors[0] / 2)
    kinds = observer.kind_posterior
    assert tiny.distance(kinds, tiny.marginal(beliefs[-1], 1, len(kinds))) < 0.015


@pytest.mark.parametrize(("world", "agent", "steps"), CASES.values(), ids=CASES)
def test_agrees_with_the_particle_filter(world, agent, steps):
    exactly = ObservationNoise(flip=0, sigma=0, action_error=0)
    particles = ParticleSIPS(agent=agent, noise=exactly, particles_per_goal=2500)
    first, second = (
        posteriors(make_observer(world, settings, prior=PRIOR), world.start, steps)[-1]
        for settings in (collapsed(agent, 1024), particles)
    )
    assert tiny.distance(first, second) < 0.04


def test_a_one_step_actor_needs_no_sampling_and_reports_the_steps_probability():
    world = tiny.Ice()
    observer = make_observer(world, CollapsedSIPS(agent=OneStepActor(temperature=0.7)), prior=PRIOR)
    joint = PRIOR * [tiny.exact_choices(world, 0.7, 2, goal)[LEFT] for goal in range(3)]
    assert posteriors(observer, 2, [(LEFT, 1)])[-1] == pytest.approx(joint / joint.sum())
    assert observer.log_probability == pytest.approx(np.log(joint.sum()))


def test_a_chance_outcome_is_no_evidence():
    observer = make_observer(tiny.Ice())
    np.testing.assert_array_equal(posteriors(observer, 2, [(LEFT, 1)]), posteriors(observer, 2, [(LEFT, 3)]))


def test_an_intervention_is_no_evidence_but_ends_plans():
    observer, fresh = (make_observer(tiny.Ring(), collapsed(PLANNER, 64)) for _ in range(2))
    before = posteriors(observer, 2, [(RIGHT, 3)])[-1]
    observer.intervene(1)
    np.testing.assert_array_equal(observer.posterior, before)
    observer.update(LEFT, 0)
    expected = before * posteriors(fresh, 1, [(LEFT, 0)])[-1]
    assert observer.posterior == pytest.approx(expected / expected.sum())


def test_goal_switching_lets_the_posterior_follow_a_change_of_mind():
    steps = [(RIGHT, 3), *[(WAIT, 3)] * 8, (LEFT, 2), (LEFT, 1), (LEFT, 0)]
    fixed, switching = (
        posteriors(make_observer(tiny.Ring(), CollapsedSIPS(agent=AgentModel([PLANNER], None, p))), 2, steps)[
            -1
        ]
        for p in (0, 0.05)
    )
    assert fixed.argmax() == 1
    assert switching.argmax() == 0


def random_steps(world, count, seed):
    rng, state, steps = np.random.default_rng(seed), world.initial, []
    for _ in range(count):
        transitions = world.transitions(state)
        action, state, _, _ = transitions[rng.integers(len(transitions))]
        steps.append((action, state))
    return steps


@pytest.mark.parametrize("settings", [CollapsedSIPS, ParticleSIPS])
@pytest.mark.parametrize("env_id", ["DoorsKeysGems", "BlockWords"])
def test_the_posterior_is_the_same_with_a_cold_a_warm_and_an_evicted_cache(env_id, settings):
    world = gym.make(f"sips_gym/{env_id}-v0").unwrapped.world
    steps, observer = random_steps(world, 15, 0), make_observer(world, settings())
    cold = posteriors(observer, world.initial, steps)
    visited = observer.states_visited
    posteriors(observer, world.initial, random_steps(world, 15, 1))
    np.testing.assert_array_equal(posteriors(observer, world.initial, steps), cold)
    evicting = make_observer(world, settings(cache_mb=0))
    np.testing.assert_array_equal(posteriors(evicting, world.initial, steps), cold)
    assert evicting.states_visited > visited


def test_memory_stays_within_the_limit():
    world = gym.make("sips_gym/IntrusionDetection-v0").unwrapped.world
    episodes, peaks = [random_steps(world, 20, seed) for seed in range(12)], []
    posteriors(make_observer(world), world.initial, episodes[0])  # Loading the kernels takes memory too.
    for limit in (256, 8):
        observer = make_observer(world, CollapsedSIPS(cache_mb=limit))
        tracemalloc.start()
        for steps in episodes:
            posteriors(observer, world.initial, steps)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    assert peaks[0] > 8 > peaks[1]


def test_the_seed_of_a_search_does_not_depend_on_the_process():
    code = (
        "from sips_gym.inference.cache import stable_hash as f; print(f(('a', frozenset('xyz'), None, 1.5)))"
    )
    outputs = {
        subprocess.check_output([sys.executable, "-c", code], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1


def test_a_users_planner_is_inverted_like_any_other():
    def contrary(world, cell, goal, budget, rng):
        return [LEFT if world.targets[goal] > cell else RIGHT] * 2

    observer = make_observer(tiny.Ring(), collapsed(BoundedPlanner(search=contrary, slip=0.01), 256))
    assert posteriors(observer, 2, [(RIGHT, 3), (RIGHT, 4)])[-1][0] > 0.95


def test_it_refuses_noisy_features():
    observer = make_observer(tiny.Ring())
    observer.reset(2)
    with pytest.raises(SipsGymError, match="noise="):
        observer.update(None, tiny.Ring().features(3))


def test_a_gap_changes_no_earlier_row():
    world = gym.make("sips_gym/BlockWords-v0").unwrapped.world
    steps = random_steps(world, 6, 0)
    with_gap = posteriors(make_observer(world), world.initial, [*steps, (None, None)])
    np.testing.assert_array_equal(with_gap[:-1], posteriors(make_observer(world), world.initial, steps))


def test_eight_threads_give_the_serial_results_exactly():
    def run(number):
        observer = ["sips", "sips-paper", "birl", "sips-human"][number % 4]
        env = GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), observer=observer)
        rng, info, rows = np.random.default_rng(number), env.reset(seed=number)[1], []
        for _ in range(40):
            info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))[-1]
            rows.append(info["goal_posterior"])
        return rows

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            together = list(pool.map(run, range(8)))
    finally:
        sys.setswitchinterval(interval)
    forget_worlds()
    np.testing.assert_array_equal(together, [run(number) for number in range(8)])


def test_among_many_goals_the_likeliest_is_searched_as_if_it_stood_alone():
    words = ["".join(letters) for letters in itertools.permutations("abcde")]
    world = gym.make("sips_gym/BlockWords-v0", words=words).unwrapped.world
    planning = BoundedPlanner().planning
    narrow, whole = Workspace(world), Workspace(world.with_goals([3, 77]))
    assert narrow.narrowed_to(77)[0] is not narrow
    assert whole.narrowed_to(1)[0] is whole
    trees = planning.tree(narrow, world.initial, 77, [1, 2]), planning.tree(whole, world.initial, 1, [1, 2])
    assert trees[0].tolist() == trees[1].tolist()
    searched, unsearched = (
        posteriors(
            make_observer(world, CollapsedSIPS(search_effort=effort)),
            world.initial,
            random_steps(world, 2, 0),
        )
        for effort in (10_000, 0)
    )
    assert not np.allclose(searched, unsearched)


def test_observers_share_their_work_for_as_long_as_one_of_them_lives():
    world = PDDLWorld(gym.make("sips_gym/Taxi-v0").unwrapped.world.task)
    steps, first = random_steps(world, 5, 0), make_observer(world)
    posteriors(first, world.initial, steps)
    alone, second = first.states_visited, make_observer(world)
    posteriors(second, world.initial, steps)
    assert second.states_visited == 0 < alone
    del first, second
    posteriors(third := make_observer(world), world.initial, steps)
    assert third.states_visited == alone
