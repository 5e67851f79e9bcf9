"""The study of docs/assistance.md: helpers with SIPS against helpers without goal inference.

    python benchmarks/assistance.py build/assistance

It writes tables.md and assistance-curves.png to the folder. Each model and each result is kept there as soon
as it is done, so a killed run resumes. After a change to the library, use a new folder.
"""

import argparse
import dataclasses
import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import torch
from assistance_rivals import Guess, MaskedLstmPolicy, Recurrent, WithMasks, ahead, most_in_place, nearest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3.common.callbacks import BaseCallback

from sips_gym import BoundedPlanner
from sips_gym.assistance import Evaluation, evaluate_helpers, make_helper_env, train_helper
from sips_gym.assistance.evaluation import play_episodes, runner_of
from sips_gym.assistance.scores import NO_HELPER, Outcomes
from sips_gym.assistance.training import describes_actions, ppo_settings
from sips_gym.assistance.vector import TrainingEnvs
from sips_gym.envs.rendering import palette
from sips_gym.pictures.plot import new_figure
from sips_gym.workers import Workers
from sips_gym.writing import replace

SEEDS = (0, 1, 2)
ENVS = 16
CURVE_POINTS = 10
LSTM = {"lstm_hidden_size": 64, "net_arch": [], "shared_lstm": True, "enable_critic_lstm": False}


@dataclasses.dataclass(frozen=True)
class Learner:
    """A kind of helper: its row in the tables, what ends its observation, and its colour in the curves."""

    row: str
    knows: object
    colour: str
    has_memory: bool = False


LEARNERS = {
    "prior": Learner("the prior", "prior", palette.SLATE),
    "nearest": Learner("guess: the nearest", Guess(nearest), palette.SKY),
    "ahead": Learner("guess: near and ahead", Guess(ahead), palette.ORANGE),
    "in-place": Learner("guess: most letters in place", Guess(most_in_place), palette.ORANGE),
    "memory": Learner("the prior, with RecurrentPPO", "prior", palette.PURPLE, has_memory=True),
    "sips": Learner("SIPS", "sips", palette.BLUE),
    "goal": Learner("the true goal", "goal", palette.GREEN),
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


def cached(path, compute):
    """Return what a JSON file holds, computing it first if there is no such file."""
    if not path.exists():
        replace(path, json.dumps(compute()).encode())
    return json.loads(path.read_text())


def train_with_memory(env, knows, *, steps, seed, callback):
    """Do as `train_helper` does, with RecurrentPPO."""
    envs = TrainingEnvs(lambda: WithMasks(make_helper_env(env, knows, split="train")), ENVS)
    scores_actions = describes_actions(envs.envs[0])
    changes = {"policy_kwargs": {**LSTM, "scores_actions": scores_actions}}
    settings = ppo_settings(envs.envs[0], changes if scores_actions else {**changes, "learning_rate": 0.01})
    return RecurrentPPO(MaskedLstmPolicy, envs, seed=seed * ENVS, device="cpu", **settings).learn(
        steps, callback
    )


@dataclasses.dataclass(frozen=True)
class Study:
    """The runs on one env. `rivals` use no inference, and no helper trains with `new_principal`."""

    name: str
    steps: int
    rivals: tuple
    new_principal: object
    episodes: int = 300
    root: Path = Path()

    @property
    def env(self):
        """The env's id."""
        return f"sips_gym/{self.name}-v0"

    @property
    def folder(self):
        """Where the results are kept."""
        return self.root / f"{self.name}-{self.steps}"

    @property
    def learners(self):
        """The names of all that are trained."""
        return (*self.rivals, "sips", "goal")

    @property
    def principals(self):
        """The env's arguments for each principal."""
        return {"usual": {}, "new": {"principal": self.new_principal}}

    def run(self, name, seed):
        """Return the record of a training run. The model is beside it."""

        def train():
            learner, log, start = LEARNERS[name], Episodes(), time.process_time()
            method = train_with_memory if learner.has_memory else train_helper
            model = method(self.env, learner.knows, steps=self.steps, seed=seed, callback=log)
            seconds = time.process_time() - start
            model.save(self.folder / f"{name}-{seed}.zip")
            print(f"Trained {self.folder.name}, {name}, seed {seed} in {seconds:.0f} s", flush=True)
            return {"seconds": seconds, "episodes": log.ended}

        self.folder.mkdir(parents=True, exist_ok=True)
        return cached(self.folder / f"{name}-{seed}.json", train)

    def outcomes(self, name, principal):
        """Return how a learner's helpers do on the test episodes."""

        def evaluate():
            learner = LEARNERS[name]
            env = make_helper_env(self.env, learner.knows, split="test", **self.principals[principal])
            paths = [self.folder / f"{name}-{seed}.zip" for seed in SEEDS]
            models = [
                Recurrent(RecurrentPPO.load(p)) if learner.has_memory else MaskablePPO.load(p) for p in paths
            ]
            outcomes, _ = play_episodes(env, [runner_of(model, env, name) for model in models], self.episodes)
            return np.array(outcomes).tolist()

        return Outcomes(*np.array(cached(self.folder / f"{name}-{principal}-{self.episodes}.json", evaluate)))

    def alone(self, principal):
        """Return how the principal does with no helper."""

        def evaluate():
            result = evaluate_helpers(
                self.env, episodes=self.episodes, baselines=False, **self.principals[principal]
            )
            return np.array(result.outcomes[NO_HELPER]).tolist()

        return Outcomes(*np.array(cached(self.folder / f"alone-{principal}-{self.episodes}.json", evaluate)))

    def complete(self, name):
        """Train and evaluate a learner, on one core."""
        torch.set_num_threads(1)
        torch.distributions.Distribution.set_default_validate_args(False)  # It only costs time.
        for seed in SEEDS:
            self.run(name, seed)
        for principal in self.principals:
            self.outcomes(name, principal)

    def table(self, principal):
        """Return a Markdown table, which sets the helper with SIPS against each rival."""
        rows = {name: self.outcomes(name, principal) for name in self.learners}
        result = Evaluation({NO_HELPER: self.alone(principal), **rows})
        lines = [
            "| The helper sees | Success | Steps | By seed | SIPS saves | SIPS closes the gap by |",
            "|---" * 6 + "|",
        ]
        for name, outcomes in result.outcomes.items():
            is_rival = name in self.rivals
            cells = [
                LEARNERS[name].row if name in rows else "(no helper)",
                f"{result.success_rate(name):.1%}",
                f"{result.steps(name):.1f}",
                ", ".join(f"{steps:.1f}" for steps in outcomes.steps.mean(axis=1)),
                f"{result.saving('sips', name):.1%}" if is_rival else "",
                f"{result.recovered('sips', 'goal', name):.0%}" if is_rival else "",
            ]
            lines.append(f"| {' | '.join(cells)} |")
        return "\n".join(lines)

    def report(self):
        """Return the tables, in Markdown."""
        longest = {name: max(self.run(name, seed)["seconds"] for seed in SEEDS) for name in self.learners}
        parts = [f"## {self.name}: {self.steps:,} training steps, {self.episodes} test episodes"]
        for principal in self.principals:
            parts += [f"With the {principal} principal:", self.table(principal)]
        parts.append(
            "The longest run, in CPU seconds: " + ", ".join(f"{n} {s:.0f}" for n, s in longest.items()) + "."
        )
        return "\n\n".join(parts)

    def plot(self, axes):
        """Draw the mean of each learner's training episodes, with the range of the seeds."""
        edges = np.linspace(0, self.steps, CURVE_POINTS + 1)
        middles = (edges[1:] + edges[:-1]) / 2000
        for name in self.learners:
            learner, curves = LEARNERS[name], []
            for seed in SEEDS:
                times, steps = np.array(self.run(name, seed)["episodes"]).T
                curves.append(np.histogram(times, edges, weights=steps)[0] / np.histogram(times, edges)[0])
            axes.plot(middles, np.mean(curves, axis=0), color=learner.colour, label=learner.row)
            axes.fill_between(
                middles, np.min(curves, 0), np.max(curves, 0), color=learner.colour, alpha=0.2, lw=0
            )
        axes.set(title=self.name, xlabel="Training steps (thousands)", ylabel="Principal's steps", ylim=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize=8, loc="upper right")


STUDIES = {
    "foraging": Study("AssistForaging", 20_480, ("ahead", "nearest", "prior", "memory"), BoundedPlanner()),
    "words": Study(
        "AssistNewWords",
        10_240,
        ("in-place", "prior", "memory"),
        BoundedPlanner(heuristic="h_ff", slip=0.1),
        episodes=200,
    ),
}


def main():
    """Train, evaluate and report."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="where to keep the models, tables and curves")
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--only", nargs="+", choices=LEARNERS, help="do just these learners, and no report")
    parser.add_argument("--steps", type=int, help="training steps, in place of each study's own")
    parser.add_argument("--episodes", type=int, help="evaluation episodes, in place of each study's own")
    parser.add_argument("--jobs", type=int, help="processes; by default, one for each core")
    options = parser.parse_args()
    sizes = {name: size for name in ("steps", "episodes") if (size := getattr(options, name))}
    studies = [dataclasses.replace(STUDIES[name], root=options.folder, **sizes) for name in options.studies]

    wanted = options.only or LEARNERS
    work = [partial(study.complete, name) for study in studies for name in study.learners if name in wanted]
    list(Workers(options.jobs).run("learners", work))
    if options.only:
        return
    report = "\n\n".join(study.report() for study in studies)
    (options.folder / "tables.md").write_text(report + "\n")
    figure = new_figure(4.5 * len(studies), 3.6)
    for study, axes in zip(studies, figure.subplots(1, len(studies), squeeze=False)[0], strict=True):
        study.plot(axes)
    figure.savefig(options.folder / "assistance-curves.png", dpi=110)
    print(report)


if __name__ == "__main__":
    main()
