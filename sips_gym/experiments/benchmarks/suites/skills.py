"""Agents of every skill: whether an observer is less sure of worse ones, and notices those with no goal."""

from __future__ import annotations

import dataclasses
import importlib.util
import warnings
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from sips_gym.envs.rendering import palette
from sips_gym.errors import SipsGymWarning
from sips_gym.experiments.benchmarks import intervals, plots
from sips_gym.experiments.benchmarks.cases import EpisodeCase
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.players import Expert, Player, babyai_bot, optimal
from sips_gym.experiments.benchmarks.scores import Scores
from sips_gym.experiments.benchmarks.study import Measured, Study, Suite
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.trajectories.recipe import EnvRecipe
from sips_gym.trajectories.setup import Setup


class _Env(NamedTuple):
    id: str
    expert: Expert
    repeats: int  # times the study's episodes: more where they are cheap
    package: str = "sips_gym"


_ENVS = (
    _Env("BabyAI-GoToLocal-v0", babyai_bot, 10, "minigrid"),
    _Env("sips_gym/DoorsKeysGems-v0", optimal, 2),
    _Env("sips_gym/BlockWords-v0", optimal, 2),
)
_COMPETENT, _RANDOM, _LEFT_OUT = "competent", "random", "competent, goal left out"
_RANDOM_SHARES = {_COMPETENT: 0.0, "30% random": 0.3, "60% random": 0.6, _RANDOM: 1.0}
_MAX_STEPS = 64  # BabyAI's own limit
_VERDICT_STEP, _SURE = 40, 0.9


def skills(study: Study) -> list[Table]:
    """Return the scores for each level of skill, and how often the observer says that there is no goal."""
    observers = study.observers("sips")
    accuracy = Table(
        "skills",
        "Agents of every skill, a quarter, half and three quarters of the way along",
        ["env", "agent", "observer", "reaches its goal", "Top-1", "log loss", "log loss of a guess"],
        draw=_draw,
    )
    verdicts = Table(
        "no-goal",
        f"After {_VERDICT_STEP} steps, or at the end. A random episode counts only if it lasts that long",
        ["env", "agent", "observer", "episodes", f"a goal is over {_SURE}", "no goal is over 0.5"],
    )
    for env in filter(_is_installed, _ENVS):
        groups = _play(study, env)
        results = study.measure(f"skills, {env.id}", groups, observers)
        for (agent, name), found in results.items():
            if agent != _LEFT_OUT:
                reached = Estimate.of(case.episode.outcome == "reached" for case in groups[agent]).mean
                accuracy.rows.append([env.id, agent, name, reached, *Scores.of([found]).estimates()])
            if judged := _lasting(found) if agent == _RANDOM else found:
                shares = Estimate.of(_is_sure(judged)), Estimate.of(_sees_no_goal(judged))
                verdicts.rows.append([env.id, agent, name, len(judged), *shares])
        first = next(iter(observers))
        if not verdicts.summary and (aimless := _lasting(results[_RANDOM, first])):
            verdicts.summary = (
                f"On {env.id}, {first} is sure of a goal for {intervals.share(_is_sure(aimless))} of random "
                f"agents. It sees no goal in {intervals.share(_sees_no_goal(aimless))} of them, and in "
                f"{intervals.share(_sees_no_goal(results[_COMPETENT, first]))} of competent ones."
            )
    return [accuracy, verdicts]


def _is_installed(env: _Env) -> bool:
    if importlib.util.find_spec(env.package) is None:
        message = f'{env.id} is left out. For it, run in a clone of sips-gym: pip install ".[{env.package}]"'
        warnings.warn(message, SipsGymWarning, stacklevel=2)
        return False
    return True


def _play(study: Study, env: _Env) -> dict[str, list[EpisodeCase]]:
    setup, numbers = Setup(EnvRecipe(env.id, {}, _MAX_STEPS)), range(env.repeats * study.episodes)
    groups = {}
    for agent, share in _RANDOM_SHARES.items():
        tasks = [partial(Player(env.expert, share).play, setup, number, 0) for number in numbers]
        played = dict(study.workers.run(f"episodes, {agent}", tasks))
        named = [dataclasses.replace(played[n], where=f"{env.id}, {agent}, episode {n}") for n in numbers]
        groups[agent] = [EpisodeCase(setup, episode) for episode in named]
    return groups | {_LEFT_OUT: [rest for case in groups[_COMPETENT] if (rest := case.without_goal())]}


def _lasting(found: Sequence[Measured]) -> list[Measured]:
    return [measured for measured in found if len(measured.runs[0].posteriors) > _VERDICT_STEP]


def _is_sure(found: Sequence[Measured]) -> list[float]:
    return [m.runs[0].posteriors[: _VERDICT_STEP + 1][-1].max() > _SURE for m in found]


def _sees_no_goal(found: Sequence[Measured]) -> list[float]:
    return [m.runs[0].no_goal[: _VERDICT_STEP + 1][-1] > 1 / 2 for m in found]


def _draw(table: Table) -> Figure:
    envs, looks = plots.grouped(table.rows), plots.looks(row[2] for row in table.rows)
    figure, panels = plots.panels(list(envs), across=3, size=(3.2, 3.0))
    shares = [f"{share:.0%}" for share in _RANDOM_SHARES.values()]
    for axes, rows in zip(panels, envs.values(), strict=True):
        for name, own in plots.grouped(rows, lambda row: str(row[2])).items():
            plots.line(axes, shares, [row[-2] for row in own], looks[name])
        guesses = plots.figures(row[-1] for row in rows)[0]
        axes.axhline(guesses.mean(), color=palette.SLATE, linestyle=":", label="a guess")
        axes.set(xlabel="share of actions taken at random")
    panels[0].set(ylabel="log loss (less is better)", ylim=(0, None))
    return plots.with_legend(figure, panels[0])


SUITE = Suite(skills)
