"""The tables and learning curves of docs/assistance.md.

    python benchmarks/assistance.py build/assistance

Each model and each table row is kept in the folder as soon as it is done, so a killed run carries on from
there. After a change to the library, use a new folder.
"""

import argparse
import dataclasses
import json
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

from sips_gym import BoundedPlanner, CollapsedSIPS
from sips_gym.assistance import Evaluation, Helper, evaluate_helpers, train_helper
from sips_gym.assistance.scores import Outcomes
from sips_gym.baselines import BIRL, BoltzmannAgent
from sips_gym.envs.rendering import palette
from sips_gym.pictures.plot import new_figure
from sips_gym.trajectories.journal import replace
from sips_gym.workers import Workers

SEEDS = (0, 1, 2)
CURVE_POINTS = 20

# Name: (its row in the tables, its colour)
LEARNERS = {
    "nothing": ("PPO, no posterior", palette.SLATE),
    "birl": ("PPO, BIRL's posterior", palette.ORANGE),
    "sips": ("PPO, SIPS's posterior", palette.BLUE),
    "matched": ("PPO, matched SIPS's posterior", palette.PURPLE),
    "goal": ("PPO, told the true goal", palette.GREEN),
}
PRINCIPALS = {
    "trained-with": {},
    "boltzmann": {"principal": BoltzmannAgent(discount=0.99)},
    "myopic": {"principal": BoundedPlanner(heuristic=("maze", "goal_count"), continuation=0.9)},
}


class Episodes(BaseCallback):
    """Keeps when each training episode ended, and how many steps the principal took in it."""

    def __init__(self):
        super().__init__()
        self.ended = []

    def _on_step(self):
        finished = [info["episode"] for info in self.locals["infos"] if "episode" in info]
        self.ended += [(self.num_timesteps, -float(episode["r"])) for episode in finished]
        return True


def kept(path, compute):
    """Return what a JSON file holds, computing it first if there is no such file."""
    if not path.exists():
        replace(path, json.dumps(compute()).encode())
    return json.loads(path.read_text())


@dataclasses.dataclass(frozen=True)
class Study:
    """The runs on one env, at one length of training. `heuristic` is that of the env's own principal."""

    name: str
    heuristic: str
    steps: int
    episodes: int
    learners: tuple = tuple(LEARNERS)
    principals: tuple = tuple(PRINCIPALS)
    root: Path = Path()

    @property
    def env(self):
        """The env's id."""
        return f"sips_gym/{self.name}-v0"

    @property
    def folder(self):
        """Where the results are kept."""
        return self.root / f"{self.name}-{self.steps}"

    def knows(self, learner):
        """Return what ends a learner's observation."""
        principal = BoundedPlanner(heuristic=self.heuristic, slip=0.05)
        matched = CollapsedSIPS(agent=principal, search_effort=100_000)
        return {"birl": BIRL(rationality=2), "matched": matched}.get(learner, learner)

    def run(self, learner, seed):
        """Return the record of a training run. The model is beside it."""

        def train():
            log, start = Episodes(), time.monotonic()
            model = train_helper(self.env, self.knows(learner), steps=self.steps, seed=seed, callback=log)
            seconds = time.monotonic() - start
            self.folder.mkdir(parents=True, exist_ok=True)
            model.save(self.folder / f"{learner}-{seed}.zip")
            print(f"Trained {self.folder.name}, {learner}, seed {seed} in {seconds:.0f} s", flush=True)
            return {"seconds": seconds, "episodes": log.ended}

        return kept(self.folder / f"{learner}-{seed}.json", train)

    def rows(self, principal, learner):
        """Return the outcomes of a learner's helpers or, with None, of those that need no training."""

        def evaluate():
            helpers = {}
            if learner is not None:
                models = [MaskablePPO.load(self.folder / f"{learner}-{seed}.zip") for seed in SEEDS]
                helpers[LEARNERS[learner][0]] = Helper(models, self.knows(learner))
                if learner == "goal":
                    helpers["PPO, told a random goal"] = Helper(models, "random goal")
            result = evaluate_helpers(
                self.env,
                helpers,
                episodes=self.episodes,
                baselines=not helpers,
                **PRINCIPALS[principal],
            )
            return {name: np.array(outcomes).tolist() for name, outcomes in result.outcomes.items()}

        rows = kept(self.folder / f"{principal}-{learner or 'untrained'}-{self.episodes}.json", evaluate)
        return {name: Outcomes(*np.array(arrays)) for name, arrays in rows.items()}

    def report(self):
        """Return the tables, in Markdown."""
        told, blind = LEARNERS["goal"][0], LEARNERS["nothing"][0]
        parts = [f"## {self.name}, {self.steps:,} training steps"]
        for principal in self.principals:
            groups = [self.rows(principal, learner) for learner in (None, *self.learners)]
            result = Evaluation({name: row for group in groups for name, row in group.items()})
            lines = [
                "| Helper | Recovered | Saved against no posterior | Each seed's steps |",
                "|---" * 4 + "|",
            ]
            for name in (LEARNERS[learner][0] for learner in self.learners):
                recovered, saved = result.recovered(name, told), result.saving(name, blind)
                seeds = ", ".join(f"{steps:.1f}" for steps in result.outcomes[name].steps.mean(axis=1))
                lines.append(f"| {name} | {recovered:.0%} | {saved:.1%} | {seeds} |")
            parts += [f"### Principal: {principal}", str(result), "\n".join(lines)]
        longest = {name: max(self.run(name, seed)["seconds"] for seed in SEEDS) for name in self.learners}
        parts.append("Longest run, in seconds: " + ", ".join(f"{n} {s:.0f}" for n, s in longest.items()))
        return "\n\n".join(parts)

    def plot(self, axes):
        """Draw the mean of each learner's training episodes, with the range of the seeds."""
        edges = np.linspace(0, self.steps, CURVE_POINTS + 1)
        middles = (edges[1:] + edges[:-1]) / 2000
        for learner in self.learners:
            (row, colour), curves = LEARNERS[learner], []
            for seed in SEEDS:
                times, steps = np.array(self.run(learner, seed)["episodes"]).T
                curves.append(np.histogram(times, edges, weights=steps)[0] / np.histogram(times, edges)[0])
            axes.plot(middles, np.mean(curves, axis=0), color=colour, label=row)
            axes.fill_between(middles, np.min(curves, 0), np.max(curves, 0), color=colour, alpha=0.2, lw=0)
        alone = kept(
            self.folder / "alone.json",
            lambda: evaluate_helpers(self.env, episodes=1000, baselines=False, split="train").steps(
                "no helper"
            ),
        )
        axes.axhline(alone[0], color=palette.INK, ls=":", label="no helper")
        title = f"{self.name}, {self.steps:,} steps"
        axes.set(title=title, xlabel="Training steps (thousands)", ylabel="Principal's steps", ylim=0)
        axes.spines[["top", "right"]].set_visible(False)


STUDIES = {
    "doors": Study("AssistDoorsKeysGems", "h_ff", steps=204_800, episodes=600),
    "doors-longer": Study(
        "AssistDoorsKeysGems",
        "h_ff",
        steps=409_600,
        episodes=2000,
        learners=("nothing", "sips", "goal"),
        principals=("trained-with",),
    ),
    "blocks": Study("AssistBlockWords", "h_add", steps=40_960, episodes=200),
}


def on_one_core(work, *arguments):
    """Do some work that keeps its own result."""
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)  # It only costs time.
    work(*arguments)


def main():
    """Train, evaluate and report."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="where to keep the models, tables and curves")
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--steps", type=int, help="training steps, in place of each study's own")
    parser.add_argument("--episodes", type=int, help="evaluation episodes, in place of each study's own")
    parser.add_argument("--jobs", type=int, help="processes; by default, one for each core")
    options = parser.parse_args()
    sizes = {name: size for name in ("steps", "episodes") if (size := getattr(options, name))}
    studies = [dataclasses.replace(STUDIES[name], root=options.folder, **sizes) for name in options.studies]

    workers = Workers(options.jobs)
    for study in studies:
        runs, rows = product(study.learners, SEEDS), product(study.principals, (None, *study.learners))
        list(workers.run("training", [partial(on_one_core, study.run, *run) for run in runs]))
        list(workers.run("evaluation", [partial(on_one_core, study.rows, *row) for row in rows]))
    report = "\n\n".join(study.report() for study in studies)
    (options.folder / "tables.md").write_text(report + "\n")
    figure = new_figure(4.5 * len(studies), 3.6)
    for study, axes in zip(studies, figure.subplots(1, len(studies), squeeze=False)[0], strict=True):
        study.plot(axes)
    figure.axes[0].legend(frameon=False, fontsize=8, loc="lower left")
    figure.savefig(options.folder / "assistance-curves.png", dpi=130)
    print(report)


if __name__ == "__main__":
    main()
