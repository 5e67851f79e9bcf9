"""What inference costs: on the paper's trajectories, in PPO, and on BabyAI."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

from benchmarks.speed.peers import pddlgym_step
from benchmarks.speed.timing import cpu_seconds, random_walk, side_by_side, silenced
from sips_gym import GoalInferenceWrapper, GoalPosteriorObservation, infer_goals, make_observer
from sips_gym.experiments.benchmarks.published import TABLE_1A
from sips_gym.observers import posteriors, replay
from sips_gym.pddl.plans import read_plan
from sips_gym.planning.loading import forget_worlds, load_world

_NO_DATA = "skipped: pass --data, the folder of the public data sets"


def _trajectories(data: Path, domain: str) -> Iterator[tuple[Path, Path, Path, Path]]:
    root = data / "sips-2020"
    for actions in sorted(root.glob(f"observations/*optimal/{domain}/*.dat")):
        number = actions.name.split("_")[2]
        problem = root / f"problems/{domain}/{domain}_problem_{number}.pddl"
        yield root / f"domains/{domain}.pddl", problem, root / f"goals/{domain}/goals_{number}.pddl", actions


def _cold_step(data: Path, domain: str) -> float:
    seconds, count = 0.0, 0
    for *task, actions in _trajectories(data, domain):
        world = load_world(*task)
        steps = replay(world, read_plan(actions, world.task.problem))
        seconds += cpu_seconds(lambda: posteriors(make_observer(world), world.initial, steps))  # noqa: B023
        count += len(steps)
    return seconds / count


def default_observer(options: Namespace) -> Iterator[str]:
    """The mean step of the paper's trajectories, with a new observer for each."""
    if options.data is None:
        yield _NO_DATA
        return
    for domain, name, target in (
        ("block-words", "BlockWords", 3),
        ("intrusion-detection", "IntrusionDetection", 15),
    ):
        ours, theirs = side_by_side(
            partial(_cold_step, options.data, domain), partial(pddlgym_step, name), rounds=3
        )
        yield f"{name}: {ours * 1e3:.2f} ms a step; {ours / theirs:.1f} PDDLGym steps (target {target})"


def papers_filter(options: Namespace) -> Iterator[str]:
    """The paper's AC: from the files to the last posterior, over the number of states."""
    if options.data is None:
        yield _NO_DATA
        return

    def average_cost(files: tuple[Path, ...]) -> float:
        forget_worlds()
        rows = []
        return cpu_seconds(lambda: rows.extend(infer_goals(*files, observer="sips-paper"))) / len(rows)

    for domain, row in TABLE_1A["sips-paper"].items():
        _, _, published, _ = row.cost
        trajectories = list(_trajectories(options.data, domain))
        average_cost(trajectories[0])
        cost = np.mean([average_cost(files) for files in trajectories])
        yield f"{domain}: {cost * 1e3:.2f} ms a step; 1/{published / cost:,.0f} of the paper's (target 1/500)"


def ppo(_: Namespace) -> Iterator[str]:
    """PPO with its default settings for 200,000 steps, in turns of ten rollouts."""
    import torch
    from stable_baselines3 import PPO

    torch.set_num_threads(1)
    make = partial(gym.make, "sips_gym/DoorsKeysGems-v0")
    envs = make(), GoalPosteriorObservation(GoalInferenceWrapper(make()))
    random_walk(GoalInferenceWrapper(make()), 10)  # Load the kernels.
    learners = [
        partial(PPO("MlpPolicy", env, seed=0).learn, 20_480, reset_num_timesteps=False) for env in envs
    ]
    bare, wrapped = 204_800 / np.sum([[cpu_seconds(learn) for learn in learners] for _ in range(10)], axis=0)
    yield f"bare {bare:,.0f} steps/s; wrapped {wrapped:,.0f}; {wrapped / bare:.0%} (target 75%)"


def babyai(_: Namespace) -> Iterator[str]:
    """Random actions in BabyAI-GoToLocal, which has a new layout in each episode."""
    make = partial(gym.make, "minigrid:BabyAI-GoToLocal-v0")
    with silenced():
        walks = [partial(random_walk, env, 3000) for env in (make(), GoalInferenceWrapper(make()))]
        bare, wrapped = side_by_side(*walks)
    yield f"bare {bare * 1e6:.0f} µs a step; wrapped {wrapped / bare:.1f} times that (target 3)"
