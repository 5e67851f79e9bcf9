import dataclasses

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    AgentModel,
    CollapsedSIPS,
    Explorer,
    GoalInferenceWrapper,
    ObservationNoise,
    ParticleSIPS,
    RationalActor,
    fit_observer,
    make_observer,
    scores,
)
from sips_gym.experiments import generate
from sips_gym.fitting.examples import read_examples
from sips_gym.fitting.loss import observed_loss
from sips_gym.fitting.planner_loss import PlannerLoss
from tests.inference.tiny import distance, posteriors
from tests.wrappers.adapters.minigrid.rooms import FORWARD, RIGHT, room

pytest.importorskip("minigrid")

from minigrid.core.world_object import Ball, Box, Key, Wall
from minigrid.utils.baby_ai_bot import BabyAIBot

MAZE = "minigrid:BabyAI-GoToObjMazeS7-v0"
MIXTURE = AgentModel([Explorer(lapse=0.1), Explorer(remembers=False, lapse=0.1), RationalActor(lapse=0.1)])


def past_a_ball():
    """The agent looks around, and walks by a ball that it can see. A key and a box are behind a wall."""
    things = {(x, 3): Wall() for x in range(1, 6)} | {(2, 2): Ball(), (1, 5): Key(), (6, 6): Box("red")}
    env, _ = room(things, ["go to"])
    env.unwrapped.see_through_walls = False
    env = GoalInferenceWrapper(env, ["go to a ball", "go to a key", "go to a box"])
    env.adapter.begin(None)
    start, steps = env.adapter.state(None), []
    for action in [RIGHT] * 4 + [FORWARD] * 3:
        env.unwrapped.step(action)
        steps.append((action, env.adapter.state(None)))
    return env.adapter.world, start, steps


def test_passing_a_seen_object_counts_against_it_and_unseen_ones_stay_level():
    world, start, steps = past_a_ball()
    observer = make_observer(world, CollapsedSIPS(agent=Explorer(lapse=0.1)))
    ball, key, box = posteriors(observer, start, steps).T
    assert ball[-1] / key[-1] < ball[-3] / key[-3] / 50
    np.testing.assert_array_equal(key, box)


def test_the_particle_filter_keeps_the_same_map():
    world, start, steps = past_a_ball()
    exactly = ObservationNoise(flip=0, sigma=0, action_error=0)
    particles = ParticleSIPS(agent=MIXTURE, noise=exactly, particles_per_goal=600, resample_threshold=0)
    observers = [make_observer(world, settings) for settings in (CollapsedSIPS(agent=MIXTURE), particles)]
    assert distance(*(posteriors(observer, start, steps)[-1] for observer in observers)) < 0.04
    assert distance(*(observer.kind_posterior for observer in observers)) < 0.04


def test_a_reset_forgets_the_map():
    world, start, steps = past_a_ball()
    observer = make_observer(world)
    first = posteriors(observer, start, steps)
    posteriors(observer, steps[2][1], steps[3:])
    np.testing.assert_array_equal(posteriors(observer, start, steps), first)


def watch_the_bot(episodes, **options):
    """Return the log loss at the three quartiles as a share of a guess's, and at the end."""
    env, rows = GoalInferenceWrapper(gym.make(MAZE), **options), []
    for seed in range(episodes):
        info, terminated = env.reset(seed=seed)[1], False
        if (goal := env.env_goal(info)) is not None:
            bot, losses = BabyAIBot(env), [scores.log_loss(info["goal_posterior"], goal)]
            while not terminated:
                *_, terminated, _, info = env.step(bot.replan())
                losses.append(scores.log_loss(info["goal_posterior"], goal))
            rows.append((np.mean(np.take(losses, scores.quartiles(len(losses)))) / losses[0], losses[-1]))
    return np.mean(rows, axis=0)


def test_the_default_observer_follows_babyais_bot_where_one_that_assumes_full_sight_does_not():
    default = CollapsedSIPS().agent
    pairs = zip(default.kinds, default.weights, strict=True)
    all_knowing = dataclasses.replace(
        default, weights=[w * (type(kind) is not Explorer) for kind, w in pairs]
    )
    share, at_end = watch_the_bot(12)
    assert share < 0.75 < watch_the_bot(12, observer=CollapsedSIPS(agent=all_knowing))[0]
    assert at_end < 0.35


def test_a_random_agent_is_flagged():
    env, rng, flags = GoalInferenceWrapper(gym.make(MAZE).unwrapped), np.random.default_rng(0), []
    for seed in range(30):
        env.reset(seed=seed)
        flags.append([env.step(action)[-1] for action in rng.integers(7, size=40)][-1]["no_goal_probability"])
    assert np.mean(np.array(flags) > 0.5) >= 0.9


def test_unseen_steps_leave_it_better_than_a_guess():
    assert watch_the_bot(6, noise=ObservationNoise(flip=0, sigma=0, missing=0.1))[0] < 0.85


def test_explorers_are_fitted_and_saved(tmp_path):
    file = generate(tmp_path / "a.jsonl", "minigrid:BabyAI-GoToLocal-v0", Explorer(), episodes=12, jobs=1)
    start, examples = CollapsedSIPS(agent=MIXTURE), read_examples(file)
    before = np.mean([observed_loss(start, each) for each in examples])
    assert PlannerLoss(start, examples)(start) == pytest.approx(before, rel=1e-9)
    fitted = fit_observer(file, start=start, held_out=0)
    assert fitted.agent.kinds[0] != MIXTURE.kinds[0]
    fitted.save(tmp_path / "a.json")
    losses = [
        [observed_loss(each, example) for example in examples] for each in (fitted, tmp_path / "a.json")
    ]
    assert losses[0] == losses[1]
    assert np.mean(losses[0]) < before
