"""What unseen steps cost the default observer, in accuracy and in time, on the paper's trajectories.

Run `python benchmarks/gaps.py DATA/sips-2020`. It uses nothing but `infer_goals`.
"""

import argparse
import itertools
import re
import time
import warnings
from pathlib import Path

import numpy as np

from sips_gym import SipsGymWarning, infer_goals

MISSING = 0.3
VIEWS = ("all seen", "unseen steps", "gaps")


def entries(actions, view, rng):
    """Return what is shown of a plan, and the row of the posteriors that holds after each of its steps."""
    if view == "all seen":
        return actions, list(range(1, len(actions) + 1))
    shown = [None if rng.random() < MISSING else action for action in actions]
    if view == "unseen steps":
        return shown, list(range(1, len(actions) + 1))
    is_new = [bool(action or before) for before, action in itertools.pairwise(["start", *shown])]
    return [action or ... for action in itertools.compress(shown, is_new)], np.cumsum(is_new)


def score(folder, path, view, seed):
    """Return Top-1 and log loss over a plan's steps, and the CPU milliseconds for each entry."""
    domain, (number, goal) = path.parent.name, re.search(r"problem_(\d+)_goal(\d+)", path.name).groups()
    task = (
        folder / "domains" / f"{domain}.pddl",
        folder / "problems" / domain / f"{domain}_problem_{number}.pddl",
        folder / "goals" / domain / f"goals_{number}.pddl",
    )
    actions = [line for line in path.read_text().splitlines() if line.strip()]
    shown, rows = entries(actions, view, np.random.default_rng(seed))
    infer_goals(*task, actions[:1])  # Grounding and listing the states are not part of a step.
    start = time.process_time()
    posteriors = infer_goals(*task, shown)[rows]
    milliseconds = 1000 * (time.process_time() - start) / len(shown)
    best = np.isclose(posteriors, posteriors.max(axis=1, keepdims=True))
    losses = -np.log(posteriors[:, int(goal)].clip(1e-6))
    return (best[:, int(goal)] / best.sum(axis=1)).mean(), losses.mean(), milliseconds


def main():
    """Print a row for each domain and view."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plans", type=int, default=12, help="how many for each domain, evenly spaced")
    parser.add_argument("--views", nargs="+", choices=VIEWS, default=VIEWS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SipsGymWarning)  # Some Taxi plans drive into a wall.
    print("| domain | view | Top-1 | log loss | ms an entry |\n|---|---|---|---|---|")
    for domain in sorted(path.stem for path in arguments.folder.glob("domains/*.pddl")):
        paths = sorted(arguments.folder.glob(f"observations/*optimal/{domain}/*.dat"))
        paths = [paths[index] for index in np.linspace(0, len(paths) - 1, arguments.plans, dtype=int)]
        for view in arguments.views:
            scores = np.array([score(arguments.folder, path, view, seed) for seed, path in enumerate(paths)])
            top_1, log_loss, _ = scores.mean(axis=0)
            milliseconds = scores[1:, 2].mean()  # The first plan may load kernels.
            print(f"| {domain} | {view} | {top_1:.2f} | {log_loss:.2f} | {milliseconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
