"""Refits the default populations. Run with `python -m benchmarks.refit DATA [POPULATION ...]`.

Each fit starts from today's default, uses one part of the data, and is scored on another beside that default.
The settings are written as an observer file. To adopt them, copy their figures to sips_gym/agents/.
"""

import argparse
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import gymnasium as gym
import numpy as np

import sips_gym
from sips_gym import scores
from sips_gym.baselines import OptimalAgent
from sips_gym.experiments import datasets, generate, tower_of_london
from sips_gym.experiments.tables import Table
from sips_gym.fitting.examples import read_examples
from sips_gym.fitting.loss import observed_loss
from sips_gym.fitting.optimisers import minimise
from sips_gym.observers import OBSERVERS
from sips_gym.warning import warnings_withheld

ENVS = ("sips_gym/DoorsKeysGems-v0", "sips_gym/BlockWords-v0", "sips_gym/Taxi-v0")
AGENTS = (OptimalAgent(), sips_gym.BoundedPlanner(), *(sips_gym.RationalActor(lapse=p) for p in (0.3, 0.6)))
MAX_STEPS = 64  # so that a weak agent's long episodes do not take most of the time
_EPISODES_EACH = 3  # of each weak or exploring agent, of which there are hundreds


def sample(items: list, size: int) -> list:
    """Return at most `size` items, the same in every run, so that no source outweighs the others."""
    return [items[n] for n in sorted(np.random.default_rng(0).permutation(len(items))[:size])]


def thirds(groups: list[list]) -> tuple[list, list]:
    """Return every third item of each group, and the rest."""
    numbered = [pair for group in groups for pair in enumerate(group)]
    return [item for n, item in numbered if not n % 3], [item for n, item in numbered if n % 3]


def plans(data: Path, size: int, folder: Path) -> Iterator[tuple[str, list, list]]:
    """Yield each source's name, the examples to fit, and those to score."""
    paper = datasets.paper_cases(data / datasets.PAPER.name, ("optimal", "suboptimal", "handcrafted"))
    solutions = tower_of_london.read_solutions(data / tower_of_london.DATA.name)
    sources = {
        "the paper's set": thirds(list(paper.values())),
        "goal recognition": thirds(
            list(datasets.recognition_cases(data / datasets.RECOGNITION.name).values())
        ),
        "Tower of London": [[each.case for each in solutions if each.person % 2 == rest] for rest in (0, 1)],
    }
    for name, parts in sources.items():
        yield name, *([case.example for case in sample(part, size)] for part in parts)
    episodes = math.ceil(size / len(ENVS) / len(AGENTS))
    yield "generated agents", *(list(generated(folder, episodes, seed)) for seed in (0, 1))
    yield from weak_and_exploring(size)


def weak_and_exploring(size: int) -> Iterator[tuple[str, list, list]]:
    """Yield the same for the agents of benchmarks/agents, in its tasks and levels for tuning."""
    from benchmarks.agents import groups, tasks

    for name, plays in (("weak agents", groups.in_tasks), ("agents in BabyAI", groups.in_levels)):
        agents = [found for _, play in plays(tasks.TUNING, _EPISODES_EACH) for found in play().values()]
        parts = thirds([[each.example for each in found] for found in agents])
        yield name, *(sample(part, size) for part in parts)


def generated(folder: Path, episodes: int, seed: int) -> Iterator:
    """Yield a trajectory file for each env and agent."""
    for env_number, env_id in enumerate(ENVS):
        for agent_number, agent in enumerate(AGENTS):
            file = folder / f"{env_number}-{agent_number}-{seed}.jsonl"
            env = gym.make(env_id, max_episode_steps=MAX_STEPS)
            yield generate(file, env, agent, episodes=episodes, seed=seed, jobs=1)


def movers(data: Path, size: int):
    """Fit to people's paths, robots' and those of scripted controllers."""
    from benchmarks.spatial import tuning

    return tuning.refit(tuning.sources(data, size), show)


def planners(data: Path, size: int):
    """Fit to the true goals. Return the settings, and a table of their scores."""
    default = sips_gym.CollapsedSIPS()
    with tempfile.TemporaryDirectory() as folder:
        sources = list(plans(data, size, Path(folder)))
    training = [example for _, examples, _ in sources for example in examples]
    fitted = sips_gym.fit_observer(training, start=default, held_out=0, progress=show)
    table = Table(
        "refit", "Log loss on other examples", ["source", "refitted", "default", "a guess"], decimals=3
    )
    for name, _, held_out in sources:
        losses = [
            [observed_loss(fitted, each), observed_loss(default, each), math.log(len(each.world.goal_names))]
            for each in read_examples(held_out)
        ]
        table.rows.append([name, *np.mean(losses, axis=0).tolist()])
    return fitted, table


def by_ratings(data: Path, size: int):
    """Fit to people's ratings of every other trajectory, by Pearson's r."""
    domains, default = datasets.rated_cases(data / datasets.RATINGS.name), OBSERVERS["sips-human"]

    def correlation(settings, rated) -> float:
        ours = [
            np.array([o.posterior for o in each.case.watch(settings, 0)])[each.actions_seen] for each in rated
        ]
        theirs = [each.ratings for each in rated]
        return scores.correlation(*(np.concatenate(side, axis=None) for side in (ours, theirs)))

    def loss(settings) -> float:
        """This is the log loss of a linear fit with normal errors, up to a constant."""
        return np.mean([math.log(1 - correlation(settings, rated) ** 2) / 2 for rated in training])

    training = [sample(rated[::2], size) for rated in domains.values()]
    ratings = sum(len(each.ratings) for rated in training for each in rated)
    fitted = minimise(loss, ratings, default, show)
    table = Table("refit", "Pearson's r on other trajectories", ["domain", "refitted", "default"], decimals=3)
    for name, rated in domains.items():
        table.rows.append(
            [name, *(correlation(each, sample(rated[1::2], size)) for each in (fitted, default))]
        )
    return fitted, table


def show(what: str, done: int, total: int) -> None:
    """Show progress on one line."""
    print(f"{what}: {done} of {total}".ljust(30), end="\r", file=sys.stderr)


POPULATIONS = {
    "planners": planners,
    "movers": movers,
    "human": by_ratings,
}


def main(arguments: list[str] | None = None) -> None:
    """Refit the populations that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data sets, as in docs/benchmarks.md")
    parser.add_argument(
        "populations", nargs="*", metavar="POPULATION", help=f"any of {', '.join(POPULATIONS)}"
    )
    parser.add_argument("--size", type=int, default=60, help="the most examples to fit from each source")
    parser.add_argument("--out", type=Path, default=Path("benchmark-results"), help="the folder to write to")
    options = parser.parse_args(arguments)
    if unknown := set(options.populations) - set(POPULATIONS):
        parser.error(f"unknown populations {sorted(unknown)}")
    for name in options.populations or POPULATIONS:
        with warnings_withheld():
            settings, table = POPULATIONS[name](options.data, options.size)
        settings.save(file := options.out / f"{name}.json")
        print(f"{name}, in {file}:\n{table}", flush=True)


if __name__ == "__main__":
    main()
