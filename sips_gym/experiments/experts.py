"""Experts with a chosen rate of random actions. No observer's model describes them exactly."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from sips_gym.baselines import OptimalAgent
from sips_gym.extras import require
from sips_gym.trajectories.episode import Episode
from sips_gym.trajectories.recording import Recorder
from sips_gym.trajectories.setup import Setup
from sips_gym.wrappers.policy import AgentPolicy

Expert = Callable[[Recorder], Callable[[], int]]
"""Takes an env that has been reset, and returns a function that chooses each next action."""


def noisy_episode(setup: Setup, expert: Expert, random_share: float, number: int) -> Episode:
    """Play an episode, with a share of the expert's actions uniformly random within any action mask."""
    with closing(Recorder(setup, number, seed=0, goal=None)) as env:
        env.reset()
        rng, choose = np.random.default_rng(env.agent_seed), None
        while env.outcome is None:
            if rng.random() < random_share:
                action = int(rng.choice(_allowed_actions(env)))
                choose = None  # The expert then plans afresh.
            else:
                choose = choose or expert(env)
                action = choose()
            env.step(action)
        return env.episode()


def optimal(env: Recorder) -> Callable[[], int]:
    """Follow a shortest plan."""
    policy = AgentPolicy(env, OptimalAgent())
    policy.reset(env.goal, env.observation, seed=env.agent_seed)
    return lambda: int(policy.predict(env.observation)[0])


def babyai_bot(env: Recorder) -> Callable[[], int]:
    """Act as BabyAI's own expert, which has to explore, since it sees only what lies ahead."""
    bot = require("minigrid.utils.baby_ai_bot", "minigrid").BabyAIBot(env)
    return lambda: int(bot.replan())


def _allowed_actions(env: Any) -> Any:
    bare = env.unwrapped
    return (
        np.flatnonzero(bare.action_masks())
        if hasattr(bare, "action_masks")
        else np.arange(bare.action_space.n)
    )
