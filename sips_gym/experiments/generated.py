"""Generates the benchmark's own trajectories, on the paper's problems or on built-in ones."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sips_gym.experiments import datasets
from sips_gym.experiments.cases import EpisodeCase
from sips_gym.experiments.published import BLOCKS, DOORS, INTRUSION, TAXI
from sips_gym.experiments.study import Study
from sips_gym.trajectories.agent_records import agent_settings
from sips_gym.trajectories.files import Trajectories, read_trajectories
from sips_gym.trajectories.generation import AnyAgent, RecordingJob, describe, run_jobs
from sips_gym.trajectories.plain import digest, plain
from sips_gym.trajectories.recipe import EnvRecipe
from sips_gym.trajectories.setup import Setup
from sips_gym.warning import warnings_withheld

MAX_STEPS = 80
"""The time limit: enough for any of these plans, yet too short for a stuck agent to dominate the scores."""

_OWN_PROBLEMS: dict[str, tuple[str, list[dict[str, Any]]]] = {
    TAXI: ("Taxi", [{}, {"start": [0, 4], "passenger": "red"}]),
    DOORS: ("DoorsKeysGems", [{"layout": name} for name in ("crossroads", "backtrack", "shortcut")]),
    BLOCKS: (
        "BlockWords",
        [
            {"words": ["tea", "seat", "star", "east", "rest"]},
            {"words": ["lime", "mile", "smile", "slim", "mist"]},
        ],
    ),
    INTRUSION: ("IntrusionDetection", [{}]),
}


def problems(study: Study, domain: str) -> list[EnvRecipe]:
    """Return a domain's problems: the paper's if its data was given, and else our own."""
    if datasets.PAPER in study.data:
        tasks = {
            case.task_key: case for case in datasets.paper_cases(study.folder(datasets.PAPER)).get(domain, [])
        }
        with warnings_withheld():
            if recipes := [
                EnvRecipe.from_pddl(c.domain, c.problem, c.goals, max_steps=MAX_STEPS) for c in tasks.values()
            ]:
                return recipes
    name, variants = _OWN_PROBLEMS[domain]
    return [EnvRecipe(f"sips_gym/{name}-v0", kwargs, MAX_STEPS) for kwargs in variants]


def recording_jobs(
    study: Study, recipes: Sequence[EnvRecipe], agent: AnyAgent, episodes: int | None = None
) -> list[RecordingJob]:
    """Spread an agent's episodes, by default the study's number, over some problems, with a file for each."""
    each = math.ceil((episodes or study.episodes) / len(recipes))
    jobs = []
    for seed, recipe in enumerate(recipes):
        name = digest([plain(recipe), describe(agent), each], 8)
        path = study.out / "trajectories" / f"{type(agent).__name__}-{name}.jsonl"
        jobs.append(RecordingJob(path, Setup(recipe), agent, each, seed))
    return jobs


def generated_cases(study: Study, jobs: Mapping[str, Sequence[RecordingJob]]) -> dict[str, list[EpisodeCase]]:
    """Generate each group's episodes into the study's folder, or find them there."""
    distinct = {job.path: job for group in jobs.values() for job in group}
    with warnings_withheld():
        run_jobs(list(distinct.values()), study.workers, overwrite=study.overwrite)
    files = {path: read_trajectories(path) for path in distinct}
    return {group: list(_cases([(job, files[job.path]) for job in parts])) for group, parts in jobs.items()}


def _cases(files: Sequence[tuple[RecordingJob, Trajectories]]) -> Iterator[EpisodeCase]:
    """Yield the episodes of some files, numbered from 0 as if they were one file's."""
    numbers = itertools.count()
    for job, file in files:
        for episode in file.episodes:
            renumbered = dataclasses.replace(episode, number=next(numbers))
            yield EpisodeCase(job.setup, renumbered, shares_world=True, agent=agent_settings(file.agent))
