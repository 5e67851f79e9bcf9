"""The tables and learning curves of docs/assistance.md.

    python benchmarks/assistance.py build/assistance

Each model and each table row is kept in the folder as soon as it is done, so a killed run carries on from
there. After a change to the library, use a new folder.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

from sips_gym import BoundedPlanner
from sips_gym.assistance import Evaluation, Helper, evaluate_helpers, train_helper
from sips_gym.assistance.scores import Outcomes
from sips_gym.baselines import BIRL, BoltzmannAgent
from sips_gym.envs.rendering import palette
from sips_gym.experiments.journal import replace
from sips_gym.experiments.pictures.plot import new_figure

STEPS = {"AssistDoorsKeysGems": 122_880, "AssistBlockWords": 40_960}
EPISODES = {"AssistDoorsKeysGems": 200, "AssistBlockWords": 100}
SEEDS = (0, 1, 2)
CURVE_POINTS = 20

# Name: (what it knows, its row in the tables, its colour)
LEARNERS = {
    "nothing": ("nothing", "PPO, no posterior", palette.SLATE),
    "birl": (BIRL(rationality=2), "PPO, BIRL's posterior", palette.ORANGE),
    "sips": ("sips", "PPO, SIPS's posterior", palette.BLUE),
    "goal": ("goal", "PPO, told the true goal", palette.GREEN),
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


class Study:
    """The runs on one env."""

    def __init__(self, name, folder, steps, episodes):
        self.name, self.env, self.steps, self.episodes = name, f"sips_gym/{name}-v0", steps, episodes
        self.folder = folder / f"{name}-{steps}"

    def run(self, learner, seed):
        """Return the record of a training run. The model is beside it."""

        def train():
            log, start = Episodes(), time.process_time()
            model = train_helper(self.env, LEARNERS[learner][0], steps=self.steps, seed=seed, callback=log)
            seconds = time.process_time() - start
            self.folder.mkdir(parents=True, exist_ok=True)
            model.save(self.folder / f"{learner}-{seed}.zip")
            print(f"Trained {self.name}, {learner}, seed {seed} in {seconds:.0f} CPU seconds", flush=True)
            return {"seconds": seconds, "episodes": log.ended}

        return kept(self.folder / f"{learner}-{seed}.json", train)

    def rows(self, principal, learner=None):
        """Return the outcomes of a learner's helpers or, with None, of those that need no training."""

        def evaluate():
            helpers = {}
            if learner is not None:
                knows, row, _ = LEARNERS[learner]
                models = [MaskablePPO.load(self.folder / f"{learner}-{seed}.zip") for seed in SEEDS]
                helpers[row] = Helper(models, knows)
                if knows == "goal":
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
        sips, blind, told = (LEARNERS[learner][1] for learner in ("sips", "nothing", "goal"))
        parts = [f"## {self.name}, {self.steps:,} training steps"]
        for principal in PRINCIPALS:
            groups = [self.rows(principal, learner) for learner in (None, *LEARNERS)]
            result = Evaluation({name: row for group in groups for name, row in group.items()})
            parts += [
                f"### Principal: {principal}\n\n{result}",
                f"{sips} recovers {result.recovered(sips, told):.0%} of the saving of {told}. "
                f"It saves {result.saving(sips, blind):.1%} against {blind}, "
                f"and {result.saving(sips, LEARNERS['birl'][1]):.1%} against BIRL's.",
            ]
        longest = {name: max(self.run(name, seed)["seconds"] for seed in SEEDS) for name in LEARNERS}
        parts.append("Longest run, in CPU seconds: " + ", ".join(f"{n} {s:.0f}" for n, s in longest.items()))
        return "\n\n".join(parts)

    def plot(self, axes):
        """Draw the mean of each learner's training episodes, with the range of the seeds."""
        edges = np.linspace(0, self.steps, CURVE_POINTS + 1)
        middles = (edges[1:] + edges[:-1]) / 2000
        for learner, (_, row, colour) in LEARNERS.items():
            curves = []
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
        axes.set(title=self.name, xlabel="Training steps (thousands)", ylabel="Principal's steps", ylim=0)
        axes.spines[["top", "right"]].set_visible(False)


def main():
    """Train, evaluate and report."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="where to keep the models, tables and curves")
    parser.add_argument("--envs", nargs="+", choices=STEPS, default=list(STEPS))
    parser.add_argument("--only", nargs="+", choices=LEARNERS, help="train these learners, and stop")
    parser.add_argument("--steps", type=int, help="training steps, in place of each env's own")
    parser.add_argument("--episodes", type=int, help="evaluation episodes, in place of each env's own")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)  # It only costs time.

    studies = [
        Study(name, options.folder, options.steps or STEPS[name], options.episodes or EPISODES[name])
        for name in options.envs
    ]
    for study in studies:
        for learner in options.only or LEARNERS:
            for seed in SEEDS:
                study.run(learner, seed)
    if options.only:
        return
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
