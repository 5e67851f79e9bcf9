"""Tunes, trains and evaluates each helper in one env. Every result is kept as soon as it is done."""

import dataclasses
import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3.common.callbacks import BaseCallback

from benchmarks.assistance.guesses import Guess, letters_in_place, nearness
from benchmarks.assistance.recurrent import MaskedLstmPlayer, train_with_memory
from sips_gym import BoundedPlanner, PDDLEnv
from sips_gym.assistance import AssistanceEnv, Helper, PosteriorPolicy, evaluate_helpers, train_helper
from sips_gym.assistance.scores import Outcomes
from sips_gym.envs.rendering import palette
from sips_gym.writing import replace

SEEDS = (0, 1, 2)
LEARNING_RATES = (1e-3, 3e-3, 1e-2)  # The middle one is train_helper's default.
TUNING_SHARE = 0.2  # of the training steps, for which each learning rate is tried
_TUNING_SEED = 100  # of that run, and of the episodes of the training split that it is judged on
_WAREHOUSE = Path(__file__).parents[1] / "warehouse"


@dataclasses.dataclass(frozen=True)
class Learner:
    """A kind of helper.

    Attributes:
        row: Its name in the tables.
        colour: Its colour in the figures.
        knows: As for `train_helper`, or else the states that a `Guess` looks at.
        has_memory: Whether it is a RecurrentPPO.
    """

    row: str
    colour: str
    knows: str | tuple
    has_memory: bool = False


LEARNERS = {
    "prior": Learner("the prior", palette.SLATE, "prior"),
    "memory": Learner("the prior, with RecurrentPPO", palette.PURPLE, "prior", has_memory=True),
    "state": Learner("a guess from the state", palette.SKY, ("now",)),
    "move": Learner("a guess from the last move too", palette.ORANGE, ("now", "before")),
    "start": Learner("a guess that remembers the start", palette.RED, ("now", "start")),
    "sips": Learner("SIPS", palette.BLUE, "sips"),
    "goal": Learner("the true goal", palette.GREEN, "goal"),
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
        path.parent.mkdir(parents=True, exist_ok=True)
        replace(path, json.dumps(compute()).encode())
    return json.loads(path.read_text())


@dataclasses.dataclass(frozen=True)
class Study:
    """The runs on one env.

    Attributes:
        name: For its folder and its tables.
        env: As for `train_helper`.
        steps: How long each helper trains.
        rivals: The learners that use no inference.
        new_principal: One that no helper trains with.
        progress: The features of the guesses.
        guessed_steps: How many steps of each episode they are fitted to: about as many as help takes.
        episodes: How many test episodes there are.
        baselines: As for `evaluate_helpers`. With eight blocks, a planning helper takes seconds an episode.
        root: The folder of all studies.
    """

    name: str
    env: str | Callable
    steps: int
    rivals: tuple
    new_principal: object
    progress: Callable | None = None
    guessed_steps: int = 0
    episodes: int = 300
    baselines: bool = True
    root: Path = Path()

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

    def fitted_knowledge(self, name, **arguments):
        """Return a learner's `knows`. A guess is fitted in the env that the arguments make."""
        if isinstance(knows := LEARNERS[name].knows, str):
            return knows
        return Guess(self.progress, knows).fitted(self.env, self.guessed_steps, **arguments)

    def knowledge(self, name):
        """Return a learner's `knows` with the usual principal. A guess is fitted only once."""
        if isinstance(knows := LEARNERS[name].knows, str):
            return knows
        weights = cached(self.folder / f"{name}-guess.json", lambda: self.fitted_knowledge(name).weights)
        return Guess(self.progress, knows, tuple(weights))

    def learning_rate(self, name):
        """Return the rate that does best after a short run. Test episodes play no part."""

        def steps_after_short_run(rate):
            model = self._train(name, round(TUNING_SHARE * self.steps), _TUNING_SEED, rate)
            helper = Helper(_playable(model), self.knowledge(name))
            return self._play(helper, seed=_TUNING_SEED, split="train").steps.mean()

        steps = cached(
            self.folder / f"{name}-tuning.json", lambda: [*map(steps_after_short_run, LEARNING_RATES)]
        )
        return LEARNING_RATES[np.argmin(steps)]

    def run(self, name, seed):
        """Return the record of a training run. The model is beside it."""

        def train():
            rate, log, start = self.learning_rate(name), Episodes(), time.process_time()
            model = self._train(name, self.steps, seed, rate, log)
            seconds = time.process_time() - start
            model.save(self.folder / f"{name}-{seed}.zip")
            print(f"Trained {self.folder.name}, {name}, seed {seed} in {seconds:.0f} s", flush=True)
            return {"seconds": seconds, "episodes": log.ended}

        return cached(self.folder / f"{name}-{seed}.json", train)

    def train(self, name):
        """Tune and train a learner, on one core."""
        torch.set_num_threads(1)
        torch.distributions.Distribution.set_default_validate_args(False)  # It only costs time.
        for seed in SEEDS:
            self.run(name, seed)

    def outcomes(self, principal):
        """Return how each helper does on the test episodes, by name."""

        def evaluate():
            helpers = {name: Helper(self._models(name), self.knowledge(name)) for name in self.learners}
            hedged = [partial(PosteriorPolicy, policy=model) for model in self._models("goal")]
            helpers["hedged"] = Helper(hedged, "sips")
            options = {"episodes": self.episodes, "baselines": self.baselines, **self.principals[principal]}
            result = evaluate_helpers(self.env, helpers, **options)
            return {name: np.array(outcomes).tolist() for name, outcomes in result.outcomes.items()}

        found = cached(self.folder / f"{principal}-principal-{self.episodes}.json", evaluate)
        return {name: Outcomes(*np.array(outcomes)) for name, outcomes in found.items()}

    def _train(self, name, steps, seed, rate, callback=None):
        method = train_with_memory if LEARNERS[name].has_memory else train_helper
        options = {"steps": steps, "seed": seed, "callback": callback, "settings": {"learning_rate": rate}}
        return method(self.env, self.knowledge(name), **options)

    def _models(self, name):
        algorithm = RecurrentPPO if LEARNERS[name].has_memory else MaskablePPO
        return [_playable(algorithm.load(self.folder / f"{name}-{seed}.zip")) for seed in SEEDS]

    def _play(self, helper, **options):
        result = evaluate_helpers(
            self.env, {"it": helper}, episodes=self.episodes, baselines=False, **options
        )
        return result.outcomes["it"]


def _playable(model):
    return MaskedLstmPlayer(model) if isinstance(model, RecurrentPPO) else model


def warehouse(**arguments):
    """Return a task as a user would write it: a robot helps a worker to pack an order."""
    task = PDDLEnv(*(_WAREHOUSE / name for name in ("domain.pddl", "problem.pddl", "goals.txt")))
    return AssistanceEnv(task, helper_actions=["robot"], scramble=3, **arguments)


_ALL_RIVALS = ("prior", "memory", "state", "move", "start")
_SLOPPY = BoundedPlanner(heuristic="h_ff", slip=0.1)

STUDIES = {
    "foraging": Study(
        "AssistForaging", "sips_gym/AssistForaging-v0", 102_400, _ALL_RIVALS, BoundedPlanner(), nearness, 8
    ),
    "words": Study(
        "AssistNewWords",
        "sips_gym/AssistNewWords-v0",
        51_200,
        _ALL_RIVALS,
        _SLOPPY,
        letters_in_place,
        8,
        episodes=200,
        baselines=False,
    ),
    "warehouse": Study("warehouse", warehouse, 40_960, ("prior",), _SLOPPY),
}
