"""Rolls agents out, in parallel, into trajectory files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.agents.agent import AgentSettings
from sips_gym.agents.model import AgentModel, BoundedPlanner, Kind
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.world import WAIT, World
from sips_gym.trajectories.actions import AnyPDDLEnv
from sips_gym.trajectories.files import (
    Episode,
    Setup,
    Trajectories,
    TrajectoryWriter,
    read_trajectories,
)
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.recipe import EnvRecipe
from sips_gym.trajectories.recording import Recorder
from sips_gym.trajectories.trained import TrainedPolicy
from sips_gym.workers import Progress, Workers
from sips_gym.wrappers.policy import AgentPolicy

Actor = AgentModel | Kind | AgentSettings | TrainedPolicy


class Order(NamedTuple):
    """What one file is to hold."""

    path: str | os.PathLike[str]
    setup: Setup
    agent: Actor
    episodes: int
    seed: int
    goal: int | str | None = None


def generate(
    path: str | os.PathLike[str],
    env: str | gym.Env[Any, Any] | EnvRecipe,
    agent: Any = None,
    *,
    episodes: int = 30,
    seed: int = 0,
    goal: int | str | None = None,
    goals: Any = None,
    world: World[Any] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Trajectories:
    """Roll an agent out into a trajectory file, and return what the file then holds.

    If the file was begun with the same settings, only the episodes that it lacks are played.

    Args:
        path: The file to write.
        env: An id, an env from `gym.make` with no wrappers of your own, or an `EnvRecipe`.
        agent: Settings such as `BoundedPlanner()`, the default, `OptimalAgent()` or `BoltzmannAgent()`;
            a Stable-Baselines3 model; or a `TrainedPolicy`, which can add noise to one.
        episodes: How many the file is to hold.
        seed: Each episode's randomness comes from this and its number.
        goal: The goal of every episode, by index or name. By default it is the env's own task or, where
            the env lets us choose, each candidate in turn.
        goals: The candidate goals, as for `GoalInferenceWrapper`.
        world: Your own model of the env.
        overwrite: Whether to replace an existing file instead of resuming it.
        jobs: How many processes to use. By default, one for each core.
        scheduler: The address of a Dask scheduler, to use instead.
        progress: A function of (what is being done, how many are finished, how many there are).
    """
    check_integer("episodes", episodes, 1)
    check_integer("seed", seed)
    order = Order(path, Setup.of(env, goals, world), _actor(agent), episodes, int(seed), plain(goal))
    fulfil([order], Workers(jobs, scheduler, progress), overwrite=overwrite)
    return read_trajectories(path, goals=order.setup.goals, world=world)


def fulfil(orders: Sequence[Order], workers: Workers, *, overwrite: bool) -> None:
    """Play the episodes that some files lack, writing each as soon as it ends."""
    writers = [
        TrajectoryWriter(o.path, o.setup.header(describe(o.agent), o.seed, o.goal), overwrite=overwrite)
        for o in orders
    ]
    missing = [
        (writer, partial(roll_out, order, number))
        for order, writer in zip(orders, writers, strict=True)
        for number in range(order.episodes)
        if number not in writer.lines
    ]
    for index, episode in workers.run("episodes", [task for _, task in missing]):
        missing[index][0].add(episode)
    for writer in writers:
        writer.tidy()


def roll_out(order: Order, number: int) -> Episode:
    """Play one episode, in an env of its own."""
    with closing(Recorder(order.setup, number, order.seed, order.goal)) as env:
        if isinstance(order.agent, TrainedPolicy):
            order.agent.play(env)
            return env.episode()
        policy = AgentPolicy(env, order.agent, goals=order.setup.goals, world=order.setup.world)
        env.reset()
        policy.reset(env.goal, env.observation, seed=env.agent_seed)
        while env.outcome is None:
            action, bare = policy.predict(env.observation)[0], env.unwrapped
            # The policy waits by an action that does not apply, which would read oddly in a file.
            waits = isinstance(bare, AnyPDDLEnv) and (action == WAIT or not bare.action_masks()[action])
            env.step(WAIT if waits else action)
        return env.episode()


def _actor(agent: Any) -> Actor:
    if agent is None:
        return BoundedPlanner()
    if isinstance(agent, Actor) and not isinstance(agent, type):
        return agent
    if hasattr(agent, "policy"):
        return TrainedPolicy(agent)
    raise SipsGymError(
        f"agent must be settings such as BoundedPlanner(), or a Stable-Baselines3 model, not {agent!r}"
    )


def describe(agent: Actor) -> dict[str, Any]:
    """Return an agent's settings as a file records them."""
    if isinstance(agent, TrainedPolicy):
        return agent.describe()
    return settings if isinstance(settings := plain(agent), dict) else {"type": settings}
