"""Rolls agents out, in parallel, into trajectory files."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, NamedTuple, cast

import gymnasium as gym

from sips_gym.agents.agent import AgentSettings
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.kind import Kind
from sips_gym.agents.model import AgentModel
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.world import WAIT
from sips_gym.trajectories import copies
from sips_gym.trajectories.actions import AnyPDDLEnv
from sips_gym.trajectories.episode import Episode
from sips_gym.trajectories.files import (
    Trajectories,
    TrajectoryWriter,
    file_header,
    read_trajectories,
    writing,
)
from sips_gym.trajectories.fingerprint import fingerprint
from sips_gym.trajectories.journal import OVERWRITE
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.recipe import EnvRecipe, as_json, with_time_limit
from sips_gym.trajectories.recording import Recorder
from sips_gym.trajectories.setup import Setup
from sips_gym.trajectories.trained import TrainedPolicy, for_env, not_an_agent
from sips_gym.warning import warn
from sips_gym.workers import Progress, Workers
from sips_gym.wrappers.policy import AgentPolicy

AnyAgent = AgentModel | Kind | AgentSettings | TrainedPolicy


class RecordingJob(NamedTuple):
    """The settings of one trajectory file."""

    path: str | os.PathLike[str]
    setup: Setup
    agent: AnyAgent
    episodes: int
    seed: int
    goal: int | str | None = None
    tags: Mapping[str, Any] | None = None

    def header(self) -> dict[str, Any]:
        """Return the file's first line."""
        tags = {"tags": self.tags} if self.tags else {}
        readable = file_header(self.setup, describe(self.agent) | tags, self.seed, self.goal)
        return readable | {"fingerprint": fingerprint([self.setup.key, self.agent])}


def generate(
    path: str | os.PathLike[str],
    env: str | gym.Env[Any, Any] | EnvRecipe,
    agent: Any = None,
    *,
    episodes: int = 30,
    max_steps: int | None = None,
    seed: int = 0,
    goal: int | str | None = None,
    goals: Any = None,
    world: Any = None,
    tags: Mapping[str, str | float] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Trajectories:
    """Roll an agent out into a trajectory file, and return what the file then holds.

    If the file was begun with the same settings, only the episodes that it lacks are played. It warns if
    most of the episodes are copies of others.

    Continuous actions are clipped to their bounds. The agent's random generators are seeded for each episode.
    It must keep its memory in `state`, since workers get copies of it. Each episode is replayed before it is
    saved, and one that differs is an error.

    In a PDDL task, an episode ends as "stuck" if no action can change the state. So does one whose goal is
    provably out of reach, once the agent has found no new state for ten steps. An episode that ends as a maze
    draws its next goal keeps the goal that it reached.

    Your functions and objects count as settings, but the files and installed packages that they use do not.
    If they change, the old episodes are replayed, and the file is resumed only if they come out the same. A
    second run on the same file is refused.

    Args:
        path: The file to write.
        env: An id, an env from `gym.make` with no wrappers of your own, or an `EnvRecipe`.
        agent: Settings such as `BoundedPlanner()`, the default, `OptimalAgent()` or `BoltzmannAgent()`;
            a function of the observation, or of (observation, goal), which may also take `action_masks`;
            an object with `predict`, such as a Stable-Baselines3 model; a list or dict of those, one for
            each agent of the env or else for each goal; or a `TrainedPolicy`, which loads a saved model and
            adds wrappers or noise.
        episodes: How many the file is to hold.
        max_steps: The time limit. By default it is the env's own, or else 1,000 steps.
        seed: Each episode's randomness comes from this and its number.
        goal: The goal of every episode, by index or name. By default it is the env's own task or, where
            the env lets us choose, each candidate in turn.
        goals: The candidate goals, as for `GoalInferenceWrapper`.
        world: Your own model of the env.
        tags: Your own record of the agent's settings, such as `{"training_steps": 5000}`. `benchmark`
            reports them and plots against them. The tag "agent" is the agent's name.
        overwrite: Whether to replace an existing file instead of resuming it.
        jobs: How many processes to use. By default, one for each core.
        scheduler: The address of a Dask scheduler, to use instead.
        progress: A function of (what is being done, how many are finished, how many there are).
        **options: Further arguments of `GoalInferenceWrapper`, such as `position` and `watch`.
    """
    check_integer("episodes", episodes, 1)
    check_integer("seed", seed)
    setup = Setup.of(env, goals, world, **options)
    if max_steps is not None:
        setup = dataclasses.replace(setup, env=with_time_limit(setup.env, max_steps))
    job = RecordingJob(path, setup, _actor(agent, setup), episodes, int(seed), plain(goal), _checked(tags))
    run_jobs([job], Workers(jobs, scheduler, progress), overwrite=overwrite)
    file = read_trajectories(path, **setup.arguments)
    _warn_of_surprises(file, episodes, max_steps)
    return file


def _checked(tags: Any) -> dict[str, Any] | None:
    saved = as_json(tags, "tags")
    is_flat = isinstance(saved, dict) and all(isinstance(tag, str | int | float) for tag in saved.values())
    if saved is not None and not is_flat:
        raise SipsGymError(f"tags must be a dict from names to numbers or text, not {tags!r:.80}")
    return cast(dict[str, Any] | None, saved)


def _warn_of_surprises(file: Trajectories, asked: int, max_steps: int | None) -> None:
    """Warn where a file is not what its arguments suggest."""
    count, distinct = len(file.episodes), copies.count_distinct(file.episodes)
    if copies.are_mostly_copies(distinct, count):
        warn(f"{file.name}: only {distinct} of the {count} episodes are distinct. {copies.REMEDY}")
    if count > asked:
        warn(f"{file.name}: the file already held {count} episodes, more than {asked}, and all are kept")
    cut_at = [len(episode.actions) for episode in file.episodes if episode.outcome == "truncated"]
    if max_steps is not None and min(cut_at, default=max_steps) < max_steps:
        warn(
            f"the env ended an episode after {min(cut_at)} steps, before max_steps={max_steps}. To lift a "
            "limit of its own, pass the env's own argument for that, as in EnvRecipe(id, {'max_steps': ...})"
        )


def run_jobs(jobs: Sequence[RecordingJob], workers: Workers, *, overwrite: bool) -> None:
    """Play the episodes that some files lack, writing each as soon as it ends."""
    with ExitStack() as stack:
        files = [
            (
                job,
                stack.enter_context(writing(job.path, job.header(), job.agent, overwrite=overwrite)),
            )
            for job in jobs
        ]
        _check_unchanged([(job, writer) for job, writer in files if writer.has_new_fingerprint], workers)
        missing = [
            (writer, partial(roll_out, job, number))
            for job, writer in files
            for number in range(job.episodes)
            if number not in writer.episodes
        ]
        for index, episode in workers.run("episodes", [task for _, task in missing]):
            missing[index][0].add(episode)
        for _, writer in files:
            writer.rewrite()


def _check_unchanged(files: Sequence[tuple[RecordingJob, TrajectoryWriter]], workers: Workers) -> None:
    """Play the files' episodes again, and raise if any differs. If none does, the change was harmless."""
    old = [(job, episode) for job, writer in files for episode in writer.episodes.values()]
    tasks = [partial(roll_out, job, episode.number) for job, episode in old]
    for index, episode in workers.run("checking the episodes so far", tasks):
        if not _is_same(episode, recorded := old[index][1]):
            raise SipsGymError(
                f"{recorded.where}: this file was begun with other settings: the code or the data of the "
                f"agent, the goals or the env has changed, and episode {episode.number} with it. {OVERWRITE}"
            )


def _is_same(episode: Episode, recorded: Episode) -> bool:
    """An older file may hold a stuck agent's episode up to the time limit."""
    if episode.outcome == "stuck" and recorded.outcome == "truncated":
        actions, checks = recorded.actions[: len(episode.actions)], recorded.checks[: len(episode.checks)]
        recorded = dataclasses.replace(recorded, actions=actions, checks=checks, outcome="stuck")
    return episode == recorded


def roll_out(job: RecordingJob, number: int) -> Episode:
    """Play one episode, in an env of its own."""
    agent = job.agent
    is_told = not isinstance(agent, TrainedPolicy) or agent.is_told
    with closing(Recorder(job.setup, number, job.seed, job.goal, is_told=is_told)) as recorder:
        if isinstance(agent, TrainedPolicy):
            agent.play(recorder)
        else:
            _play(AgentPolicy(recorder, agent, **job.setup.arguments), recorder)
        return recorder.episode()


def _play(policy: AgentPolicy, recorder: Recorder) -> None:
    recorder.reset()
    bare, goal = recorder.unwrapped, None
    while recorder.outcome is None:
        if recorder.goal != goal:
            goal = recorder.goal
            policy.reset(goal, recorder.observation, seed=recorder.agent_seed)
        action = policy.predict(recorder.observation)[0]
        if policy.has_switched:
            recorder.forget_goal()
        # The policy waits by an action that does not apply, which would read oddly in a file.
        waits = isinstance(bare, AnyPDDLEnv) and (action == WAIT or not bare.action_masks()[action])
        recorder.step(WAIT if waits else action)


def _actor(agent: Any, setup: Setup) -> AnyAgent:
    if agent is None:
        return BoundedPlanner()
    if isinstance(agent, str | os.PathLike | type):  # Only TrainedPolicy(path) unpickles a file.
        raise not_an_agent(agent)
    actor = agent if isinstance(agent, AnyAgent) else TrainedPolicy(agent)
    return for_env(actor, setup) if isinstance(actor, TrainedPolicy) else actor


def describe(agent: AnyAgent) -> dict[str, Any]:
    """Return an agent's settings as a file records them."""
    if isinstance(agent, TrainedPolicy):
        return agent.describe()
    return settings if isinstance(settings := plain(agent), dict) else {"type": settings}
