"""What inference costs on the paper's trajectories."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.peers import pddlgym_step
from benchmarks.speed.timing import cpu_seconds, side_by_side
from sips_gym import infer_goals, make_observer
from sips_gym.experiments.datasets import paper_cases
from sips_gym.experiments.published import TABLE_1A
from sips_gym.inference.replay import replay
from sips_gym.offline import posteriors
from sips_gym.pddl.plans import read_plan
from sips_gym.planning.loading import forget_worlds, load_world

_NO_DATA = "skipped: pass --data, the folder of the public data sets"


def _trajectories(data: Path, domain: str) -> Iterator[tuple[Path, ...]]:
    """Yield the paths of each trajectory's files, so that reading them can be timed."""
    for case in paper_cases(data / "sips-2020")[domain]:
        yield tuple(Path(text.name) for text in (case.domain, case.problem, case.goals, case.actions))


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


def _step_with_loading(trajectories: list[tuple[Path, ...]], *, is_alone: bool) -> float:
    """Return the seconds a step, from the files to the last posterior, with nothing loaded at first."""
    seconds, steps = 0.0, 0
    forget_worlds()
    for files in trajectories:
        if is_alone:
            forget_worlds()
        rows = []
        seconds += cpu_seconds(lambda: rows.extend(infer_goals(*files)))  # noqa: B023
        steps += len(rows) - 1
    return seconds / steps


def short_job(options: Namespace) -> Iterator[str]:
    """A step of the paper's suboptimal Block Words trajectories, with reading, grounding and listing."""
    if options.data is None:
        yield _NO_DATA
        return
    chosen = [
        files for files in _trajectories(options.data, "block-words") if "suboptimal" in files[-1].parts
    ]
    together, alone, theirs = side_by_side(
        partial(_step_with_loading, chosen, is_alone=False),
        partial(_step_with_loading, chosen, is_alone=True),
        partial(pddlgym_step, "BlockWords"),
    )
    for job, ours, target in (
        (f"all {len(chosen)} trajectories", together, " (target 3)"),
        ("each trajectory as a job of its own", alone, ""),
    ):
        yield f"{job}: {ours * 1e3:.2f} ms a step; {ours / theirs:.2f} PDDLGym steps{target}"


def papers_filter(options: Namespace) -> Iterator[str]:
    """The paper's average cost (AC): the time from reading the files to the last posterior, per state."""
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
