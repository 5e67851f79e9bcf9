"""Plays an agent in an env, and keeps what an observer would see of it."""

import contextlib
import io
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from benchmarks.agents.tasks import targets_in_view
from sips_gym import AgentPolicy
from sips_gym.fitting.examples import Example
from sips_gym.wrappers.adapters.registry import adapt

Act = Callable[[Any], int]
"""Chooses an action, given the observation."""

Actor = Callable[[gym.Env, int, Any, np.random.Generator], Act]
"""Starts an episode, given an env that has been reset, the goal, the observation and a generator."""

_MOST_RESETS = 20  # for each episode, since a level's mission may be none of its default goals
_GOING_ON = 0.75  # the probability that a wandering agent does not turn


class Played(NamedTuple):
    """An episode, and whether the agent reached its goal."""

    example: Example
    is_reached: bool


def play(env: gym.Env, actor: Actor, episodes: int, first_seed: int) -> list[Played]:
    """Return episodes whose true goal is one of several candidates."""
    adapter = adapt(env, None)

    def episode(seed: int) -> Played | None:
        with contextlib.redirect_stdout(io.StringIO()):  # BabyAI prints each layout that it rejects.
            observation, info = env.reset(seed=seed)
        adapter.begin(observation)
        if (goal := adapter.env_goal(info)) is None or len(adapter.goal_names) == 1:
            return None
        act = actor(env, goal, observation, np.random.default_rng(seed))
        start = state = adapter.state(observation)
        evidence, terminated, truncated = [], False, False
        while not (terminated or truncated):
            action = act(observation)
            observation, reward, terminated, truncated, _ = env.step(action)
            evidence += adapter.events(state, action, observation)
            state = evidence[-1].state
        return Played(Example(adapter.world, start, evidence, goal), terminated and reward > 0)

    seeds = range(first_seed, first_seed + _MOST_RESETS * episodes)
    return list(itertools.islice(filter(None, map(episode, seeds)), episodes))


def modelled(settings: Any) -> Actor:
    """Return one of the library's own agents."""
    policies: dict[gym.Env, AgentPolicy] = {}

    def start(env: gym.Env, goal: int, observation: Any, rng: np.random.Generator) -> Act:
        if env not in policies:
            policies[env] = AgentPolicy(env, settings)
        policies[env].reset(goal, observation, seed=int(rng.integers(2**31)))
        return lambda observation: policies[env].predict(observation)[0]

    return start


def at_random(*, is_masked: bool = False, actions: int | None = None) -> Actor:
    """Return an agent that picks any action, any that applies, or any of the first few."""

    def start(env: gym.Env, goal: int, observation: Any, rng: np.random.Generator) -> Act:
        if is_masked:
            return lambda _: rng.choice(np.flatnonzero(env.unwrapped.action_masks()))
        return lambda _: rng.integers(actions or env.action_space.n)

    return start


def reactive(env: gym.Env, goal: int, observation: Any, rng: np.random.Generator) -> Act:
    """Head for the target of a "go to" mission while it is in view, and otherwise wander."""
    left, right, forward, toggle = 0, 1, 2, 5

    def act(observation: dict) -> int:
        image = observation["image"]  # by column and row, with the agent in the middle of the last row
        middle, last = len(image) // 2, len(image) - 1
        ahead = env.unwrapped.grid.get(*env.unwrapped.front_pos)
        is_free = ahead is None or ahead.can_overlap()
        if ahead is not None and ahead.type == "door" and not is_free:
            return toggle
        if len(targets := np.argwhere(targets_in_view(observation))):
            column, row = min(targets, key=lambda at: abs(at[0] - middle) + last - at[1])
            if is_free and row < last:
                return forward
            if column != middle:
                return left if column < middle else right
        return forward if is_free and rng.random() < _GOING_ON else rng.choice([left, right])

    return act


def bot(random_share: float = 0.0) -> Actor:
    """Return MiniGrid's own `BabyAIBot`, with a share of its moves replaced by a random turn or step."""
    from minigrid.utils.baby_ai_bot import BabyAIBot

    def start(env: gym.Env, goal: int, observation: Any, rng: np.random.Generator) -> Act:
        expert, taken = BabyAIBot(env), None

        def act(_: Any) -> int:
            nonlocal expert, taken
            try:
                taken = expert.replan(taken)
            except AssertionError:  # A random move has spoilt its plan, so it starts a new one.
                seen, expert = expert.vis_mask, BabyAIBot(env)
                expert.vis_mask, taken = seen, None
                return env.unwrapped.actions.done
            if rng.random() < random_share:
                taken = int(rng.integers(3))
            return taken

        return act

    return start
