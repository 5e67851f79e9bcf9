"""How cost and memory grow with the episode, the task and the length of training."""

import itertools
import string
import time
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.speed.timing import cpu_seconds, random_walk, side_by_side, silenced
from benchmarks.speed.training import CASES, ENVS, wrapped
from sips_gym import AgentPolicy, BoundedPlanner, GoalInferenceWrapper, ParticleSIPS, make_observer
from sips_gym.agents.agent import make_agent
from sips_gym.envs.domains.gem_generator import generate_map
from sips_gym.envs.rendering import palette
from sips_gym.inference.evidence import Step
from sips_gym.offline import posteriors
from sips_gym.pictures.plot import new_figure

_MILLION = 1_000_000


def long_episode(_: Namespace) -> Iterator[str]:
    """Each of 10,000 random steps in one episode of Block Words, where most states are new."""
    env = GoalInferenceWrapper(gym.make("sips_gym/BlockWords-v0").unwrapped)
    random_walk(GoalInferenceWrapper(gym.make("sips_gym/BlockWords-v0")), 10)  # Load the kernels.
    rng, times = np.random.default_rng(0), np.zeros(10_000)
    env.reset(seed=0)
    for step in range(len(times)):
        action, start = rng.choice(np.flatnonzero(env.action_masks())), time.process_time()
        env.step(action)
        times[step] = (time.process_time() - start) * 1e3
    high = np.percentile(times, 99)
    yield f"steps 1 to 200: {times[:200].mean():.2f} ms; steps 9,801 to 10,000: {times[-200:].mean():.2f} ms"
    yield f"mean {times.mean():.2f} ms; 99th percentile {high:.1f}; worst {times.max():.0f}"


def _cold_step(name: str, observer: Any = "sips", **arguments: Any) -> tuple[float, float]:
    """Return a new observer's milliseconds and states a step, over 20 steps toward each of three goals."""
    env = gym.make(f"sips_gym/{name}-v0", **arguments).unwrapped
    policy, episodes = AgentPolicy(env, BoundedPlanner(heuristic="h_ff")), []
    for goal in range(3):
        env.reset(options={"goal": goal})
        policy.reset(goal)
        episodes.append([])
        while len(episodes[-1]) < 20 and not env.world.is_goal(env.state, goal):
            env.step(policy.predict(None)[0])
            episodes[-1].append(Step(env.last_action, env.state))

    def watch() -> int:
        states = 0
        for seed, steps in itertools.product(range(3), episodes):
            posteriors(watcher := make_observer(env.world, observer, seed=seed), env.world.initial, steps)
            states += watcher.states_visited
            del watcher  # The next would share its caches.
        return states

    count = 3 * sum(map(len, episodes))
    return side_by_side(partial(cpu_seconds, watch), rounds=3)[0] / count * 1e3, watch() / count


def _words(blocks: int) -> list[str]:
    rng = np.random.default_rng(0)
    return ["".join(rng.permutation(list(string.ascii_lowercase[:blocks]))) for _ in range(5)]


def scaling(options: Namespace) -> Iterator[str]:
    """The cost of a step at up to ten times the goals, the map, the actions and the particles."""
    curves = {
        "goals (Intrusion Detection)": {
            n: _cold_step("IntrusionDetection", goals=n) for n in (20, 50, 100, 200)
        },
        "map cells (Doors, Keys & Gems)": {
            n * n: _cold_step("DoorsKeysGems", layout=generate_map(0, width=n, height=n))
            for n in (9, 15, 21, 29)
        },
        "ground actions (Block Words)": {
            2 * n * n: _cold_step("BlockWords", words=_words(n)) for n in (8, 12, 18, 26)
        },
        "particles (Block Words)": {
            5 * n: _cold_step("BlockWords", ParticleSIPS(particles_per_goal=n)) for n in (10, 25, 50, 100)
        },
    }
    for label, curve in curves.items():
        (small, (cheap, few)), *_, (large, (dear, many)) = curve.items()
        yield f"{label}: {small} to {large} takes {cheap:.2f} to {dear:.2f} ms, {dear / cheap:.1f} times"
        yield f"  and {few:.0f} to {many:.0f} new states a step, {many / few:.1f} times"
    _plot(curves, options.plot)


def many_goals(_: Namespace) -> Iterator[str]:
    """Block Words with random words of 3 to 8 blocks, watching a planner through six episodes."""
    rng, words = np.random.default_rng(0), set()
    for count, target in ((800, 5), (8000, 50)):
        while len(words) < count:
            words.add("".join(rng.permutation(list("acdeoprw"))[: rng.integers(3, 9)]))
        env = gym.make("sips_gym/BlockWords-v0", words=sorted(words)).unwrapped
        observer, seconds, steps, found = make_observer(env.world), 0.0, 0, []
        for goal in rng.choice(count, 6).tolist():
            env.reset(options={"goal": goal})
            observer.reset(env.state)
            actor = make_agent(env.world.with_goals([goal]), BoundedPlanner(heuristic="h_ff"))
            actor.reset(0, rng)
            for _ in range(40):
                has_arrived = env.step(actor.act(env.state))[2]
                seconds += cpu_seconds(partial(observer.update, env.last_action, env.state))
                steps += 1
                if has_arrived:
                    break
            found.append(observer.posterior[goal])
        yield f"{count:,} words: {seconds / steps * 1e3:.1f} ms a step (target {target})"
        yield f"  P(true goal) at the end: {np.mean(found):.2f}"


def _plot(curves: dict[str, dict[int, tuple[float, float]]], path: Path) -> None:
    figure = new_figure(6, 4)
    axes = figure.subplots()
    axes.plot([1, 11], [1, 11], "--", color="grey", label="in proportion")
    styles = zip((palette.BLUE, palette.ORANGE, palette.GREEN, palette.RED), "os^D", strict=True)
    for (label, curve), (colour, marker) in zip(curves.items(), styles, strict=True):
        sizes, costs = np.array([(size, cost) for size, (cost, _) in curve.items()]).T
        axes.plot(sizes / sizes[0], costs / costs[0], color=colour, marker=marker, label=label)
    axes.set(
        xlabel="size, over the smallest", ylabel="cost of a step, over that at the smallest", ylim=(0, None)
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def _resident(name: str, count: int, steps: int) -> list[float]:
    """Return the MB of this process after each fifth of some random steps, shared among wrapped envs."""
    import psutil
    import stable_baselines3  # noqa: F401  (as in training)

    rng, sizes = np.random.default_rng(0), []
    with silenced():
        envs = [wrapped(CASES[name][0]) for _ in range(count)]
        for seed, env in enumerate(envs):
            env.reset(seed=seed)
        for actions in rng.integers(envs[0].action_space.n, size=(5, steps // 5)):
            for env, action in zip(itertools.cycle(envs), actions.tolist()):
                if any(env.step(action)[2:4]):
                    env.reset()
            sizes.append(psutil.Process().memory_info().rss / 1e6)
    return sizes


def memory(options: Namespace) -> Iterator[str]:
    """Resident memory of 16 envs over a million steps, and of one over its share, each in a new process."""
    for name in options.envs or ("BlockWords", "AssistDoorsKeysGems", "BabyAI-GoToLocal"):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            one, many = (pool.submit(_resident, name, n, _MILLION * n // ENVS).result() for n in (1, ENVS))
        yield f"{name}: one takes {one[-1]:.0f} MB; {ENVS} take {many[-1] / one[-1]:.2f} times (target 1.5)"
        yield "  after each fifth: " + ", ".join(f"{size:.0f}" for size in many)
