"""`sips-gym compile`: compile every kernel now, so that no later run or worker has to."""

import importlib.util
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import sips_gym
from sips_gym.assistance.planning_helper import PlanningHelper
from sips_gym.baselines import BIRL, PRP, BoltzmannAgent, OptimalAgent
from sips_gym.cli import output
from sips_gym.errors import SipsGymError
from sips_gym.fitting.examples import read_examples
from sips_gym.fitting.path_loss import PathLoss
from sips_gym.jit import disk
from sips_gym.observers import OBSERVERS
from sips_gym.warning import warnings_withheld

_STEPS = 3


def compile_kernels() -> None:
    """Compile all kernels ahead of time: for a container image, or before workers start."""
    console = output.console()
    for what, use in USES.items():
        start = time.perf_counter()
        with warnings_withheld():
            use()
        console.print(f"{what}: {time.perf_counter() - start:.0f} s")
    if not disk.keeps_kernels():
        raise SipsGymError(f"the kernels could not be kept in {disk.cache_folder()}")
    console.print(f"The kernels are in {disk.cache_folder()}", soft_wrap=True)


def _run_observer(env: gym.Env[Any, Any], **options: Any) -> None:
    watched = sips_gym.GoalInferenceWrapper(env, **options)
    watched.action_space.seed(0)
    _, info = watched.reset(seed=0)
    for _ in range(_STEPS):
        *_, terminated, truncated, info = watched.step(watched.action_space.sample(info.get("action_mask")))
        if terminated or truncated:
            break
    watched.close()


def _run_agents(env: gym.Env[Any, Any], **options: Any) -> None:
    for agent in (None, OptimalAgent(), OptimalAgent(max_states=1), BoltzmannAgent()):
        policy = sips_gym.AgentPolicy(env, agent, **options)
        observation, _ = env.reset(seed=0)
        policy.reset(0, observation)
        policy.predict(observation)


def _observers() -> list[Any]:
    """Return each observer by name, and the baselines as they run where there are too many states."""
    return [*OBSERVERS, PRP(max_states=1), BIRL(max_states=1), BIRL(method="unbiased", iterations=1)]


def _pddl() -> None:
    env = gym.make("sips_gym/DoorsKeysGems-v0")
    for observer in _observers():
        _run_observer(env, observer=observer)
    _run_observer(env, noise=sips_gym.ObservationNoise())
    _run_agents(env)
    world = env.get_wrapper_attr("world")
    world.heuristic(world.initial, 0)
    world.is_goal(world.initial, 0)
    # With so many states, the default observer searches instead of listing them.
    _run_observer(gym.make("sips_gym/IntrusionDetection-v0", goals=2))


def _samples() -> None:
    domain = (
        "(define (domain lamps) (:predicates (lit ?x)) (:action light :parameters (?x) :effect (lit ?x)))"
    )
    problem = "(define (problem hall) (:objects a b) (:init))"
    sips_gym.infer_goal_from_sample(domain, problem, ["(lit a)", "(lit b)"], ["(light a)"])


def _tables() -> None:
    env = gym.make("FrozenLake-v1")
    for observer in _observers():
        _run_observer(env, goals=[3, 15], observer=observer)
    _run_agents(env, goals=[3, 15])


def _assistance() -> None:
    env = sips_gym.GoalInferenceWrapper(gym.make("sips_gym/AssistDoorsKeysGems-v0"))
    helper = PlanningHelper(env)
    observation, _ = env.reset(seed=0)
    for _ in range(_STEPS):
        observation, *_ = env.step(helper.predict(observation)[0])


def _paths() -> None:
    path, goals = [(0.5, 0.5), (0.5, 1.5), (0.5, 2.5)], [(2.5, 2.5), (2.5, 0.5)]
    sips_gym.infer_destination(path, goals)
    sips_gym.infer_destination(path, goals, obstacles=np.diag([False, True, False]))
    PathLoss(read_examples([(path, goals, 0)]), stride=0.5)(sips_gym.SpatialSIPS())


def _minigrid() -> None:
    if importlib.util.find_spec("minigrid") is not None:
        _run_observer(gym.make("minigrid:MiniGrid-Fetch-5x5-N2-v0"))


# A kernel is compiled for the types that it is called with, so each use is run on a tiny task.
USES: dict[str, Callable[[], None]] = {
    "PDDL tasks": _pddl,
    "samples of plans": _samples,
    "other discrete envs": _tables,
    "assistance": _assistance,
    "paths": _paths,
    "MiniGrid, if installed": _minigrid,
}
