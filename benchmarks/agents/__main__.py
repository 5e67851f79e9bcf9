"""Prints the tables of results.md."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.agents import groups, tables, tasks
from benchmarks.agents.scoring import Result, score
from sips_gym.warning import warnings_withheld
from sips_gym.workers import Workers


def _measure(play: Callable[[], groups.Groups], observer: Any) -> dict[str, Result]:
    with warnings_withheld():  # BIRL says where it has to use a heuristic.
        return score(play(), observer)


def _results(plays: list[tuple[str, Callable]], options: argparse.Namespace) -> tables.Results:
    workers = Workers(options.jobs, progress=lambda *counts: print(*counts, end="\r", file=sys.stderr))
    done = dict(workers.run("measuring", [partial(_measure, play, options.observer) for _, play in plays]))
    return {(name, agent): found for n, (name, _) in enumerate(plays) for agent, found in done[n].items()}


def main(arguments: list[str] | None = None) -> None:
    """Play the agents, watch them, and print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--episodes", type=int, default=60, help="of a checkpoint in PDDL, and twice that of others"
    )
    parser.add_argument("--observer", default="sips", help="a name, or a file of settings")
    parser.add_argument("--tuning", action="store_true", help="use the tasks that chose the default")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of the tasks and levels")
    parser.add_argument("--jobs", type=int, help="by default, one for each core")
    options = parser.parse_args(arguments)
    split = tasks.TUNING if options.tuning else tasks.REPORTED
    if unknown := set(options.only or ()) - {*split.tasks, *split.levels}:
        parser.error(f"unknown names {sorted(unknown)}. Choose from {[*split.tasks, *split.levels]}")

    def chosen(plays: list[tuple[str, Callable]]) -> tables.Results:
        return _results([each for each in plays if not options.only or each[0] in options.only], options)

    in_tasks = chosen(groups.in_tasks(split, options.episodes))
    in_levels = chosen(groups.in_levels(split, options.episodes))
    for table in (
        tables.boltzmann(in_tasks),
        tables.learners(in_tasks | in_levels),
        tables.random_agents(in_tasks | in_levels),
        tables.grid_agents(in_levels),
    ):
        if table.rows:
            print(f"## {table.title}\n\n{table}\n")


if __name__ == "__main__":
    main()
