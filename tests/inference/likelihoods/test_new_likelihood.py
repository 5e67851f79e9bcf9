"""What a likelihood gets for nothing, tried on the example in docs/architecture.md."""

import dataclasses
import json
import re
import sys
import types
from pathlib import Path
from typing import ClassVar

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    AgentPolicy,
    GoalInferenceWrapper,
    ObservationNoise,
    SipsGymError,
    fit_observer,
)
from sips_gym.baselines import OptimalAgent
from sips_gym.errors import SipsGymWarning
from sips_gym.experiments import generate

MANUAL = Path(__file__).parents[3] / "docs" / "architecture.md"


@pytest.fixture
def greedy(monkeypatch):
    example = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", example)
    source = re.search(r"## A new likelihood.*?```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    exec(source, vars(example))
    return example.Greedy


def final_belief(env, seed):
    """Return the true goal's probability at the end of an optimal agent's episode."""
    observation, info = env.reset(seed=seed, options={"goal": 0})
    policy, has_ended = AgentPolicy(env, OptimalAgent()), False
    policy.reset(0, observation)
    while not has_ended:
        observation, _, terminated, truncated, info = env.step(policy.predict(observation)[0])
        has_ended = terminated or truncated
    return info["goal_posterior"][0]


def test_it_learns_from_the_steps_that_noise_does_not_hide(greedy):
    noise = ObservationNoise(flip=0, sigma=0, missing=0.2)
    env = GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), observer=greedy(), noise=noise)
    assert np.mean([final_belief(env, seed) for seed in range(6)]) > 0.7  # A guess gives a third.


def test_it_refuses_noisy_states(greedy):
    env = GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), observer=greedy(), noise=ObservationNoise())
    with pytest.raises(SipsGymError, match="GreedyLikelihood needs exact states"):
        final_belief(env, 0)


@pytest.mark.parametrize("seed", range(3))
def test_it_copes_with_goals_that_cannot_be_reached(greedy, seed):
    env = GoalInferenceWrapper(gym.make("sips_gym/DoorsKeysGems-v0"), observer=greedy())
    assert final_belief(env, seed) > 0.9


def test_a_subclass_that_would_lose_a_field_in_a_file_warns(greedy, tmp_path):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Wider(greedy):
        extra: float = 5.0

    with pytest.warns(SipsGymWarning, match="Wider is saved as a plain Greedy"):
        Wider(precision=2.5).save(tmp_path / "wider.json")
    saved = json.loads((tmp_path / "wider.json").read_text())["observer"]
    assert saved == {"type": "Greedy", "precision": 2.5, "goal_switch": 0.01}


def test_settings_with_nothing_to_fit_are_refused(greedy, tmp_path):
    class Fixed(greedy):
        fit_ranges: ClassVar = {}

    episodes = generate(tmp_path / "taxi.jsonl", "sips_gym/Taxi-v0", episodes=2, jobs=1)
    with pytest.raises(SipsGymError, match="Fixed has no field above 0 in fit_ranges"):
        fit_observer(episodes, start=Fixed(), held_out=0)
