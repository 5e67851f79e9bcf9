"""What unseen steps cost the default observer, in accuracy and in time, on the paper's trajectories.

Run `python benchmarks/gaps.py DATA/sips-2020`.
"""

import argparse
import itertools
import time
import warnings
from pathlib import Path

import numpy as np

from sips_gym import SipsGymWarning, infer_goals
from sips_gym.experiments.datasets import paper_cases
from sips_gym.scores import log_loss, top_1

MISSING = 0.3
VIEWS = ("all seen", "unseen steps", "gaps")


def entries(actions, view, rng):
    """Return what is shown of a plan, and the row of the posteriors that follows each of its steps."""
    if view == "all seen":
        return actions, list(range(1, len(actions) + 1))
    shown = [None if rng.random() < MISSING else action for action in actions]
    if view == "unseen steps":
        return shown, list(range(1, len(actions) + 1))
    is_new = [bool(action or before) for before, action in itertools.pairwise(["start", *shown])]
    return [action or ... for action in itertools.compress(shown, is_new)], np.cumsum(is_new)


def score(case, view, seed):
    """Return Top-1 and log loss over a plan's steps, and the CPU milliseconds for each entry."""
    task = case.domain, case.problem, case.goals
    actions = [line for line in case.actions.content.splitlines() if line.strip()]
    shown, rows = entries(actions, view, np.random.default_rng(seed))
    infer_goals(*task, actions[:1])  # Grounding and listing the states are not part of a step.
    start = time.process_time()
    posteriors = infer_goals(*task, shown)[rows]
    milliseconds = 1000 * (time.process_time() - start) / len(shown)
    return top_1(posteriors, case.goal).mean(), log_loss(posteriors, case.goal).mean(), milliseconds


def main():
    """Print a row for each domain and view."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plans", type=int, default=12, help="how many for each domain, evenly spaced")
    parser.add_argument("--views", nargs="+", choices=VIEWS, default=VIEWS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SipsGymWarning)  # Some Taxi plans drive into a wall.
    print("| domain | view | Top-1 | log loss | ms an entry |\n|---|---|---|---|---|")
    for domain, cases in sorted(paper_cases(arguments.folder).items()):
        chosen = [cases[index] for index in np.linspace(0, len(cases) - 1, arguments.plans, dtype=int)]
        for view in arguments.views:
            scores = np.array([score(case, view, seed) for seed, case in enumerate(chosen)])
            accuracy, loss, _ = scores.mean(axis=0)
            milliseconds = scores[1:, 2].mean()  # The first plan may load kernels.
            print(f"| {domain} | {view} | {accuracy:.2f} | {loss:.2f} | {milliseconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
