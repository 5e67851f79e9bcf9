"""Agents of every skill: whether an observer is less sure of worse ones, and notices those with no goal."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from sips_gym import scores
from sips_gym.experiments import plots
from sips_gym.experiments.cases import EpisodeCase
from sips_gym.experiments.experts import Expert, babyai_bot, noisy_episode, optimal
from sips_gym.experiments.results import CaseResult, Scores, sample
from sips_gym.experiments.study import Study, Suite, is_installed
from sips_gym.experiments.summaries import format_rate
from sips_gym.experiments.tables import Table, by_group, grouped
from sips_gym.scores import Sample, SampleMean
from sips_gym.trajectories.recipe import EnvRecipe
from sips_gym.trajectories.setup import Setup


class _Env(NamedTuple):
    id: str
    expert: Expert
    episode_factor: int  # multiplies the study's number of episodes, and is larger where they are cheap
    package: str = "sips_gym"


_ENVS = (
    _Env("BabyAI-GoToLocal-v0", babyai_bot, 10, "minigrid"),
    _Env("sips_gym/DoorsKeysGems-v0", optimal, 2),
    _Env("sips_gym/BlockWords-v0", optimal, 2),
)
_COMPETENT, _RANDOM, _LEFT_OUT = "competent", "random", "competent, goal left out"
_RANDOM_SHARES = {_COMPETENT: 0.0, "30% random": 0.3, "60% random": 0.6, _RANDOM: 1.0}
_MAX_STEPS = 64  # BabyAI's own limit
_DECISION_STEP = 40  # time for evidence to build up, while most random episodes are still going on
_SURE = 0.9  # An observer counts as sure of a goal above this probability.


def skills(study: Study) -> list[Table]:
    """Return the scores for each level of skill, and how often the observer says that there is no goal."""
    observers = study.observers("sips")
    accuracy = Table(
        "skills",
        "Agents of every skill, a quarter, half and three quarters of the way along",
        ["env", "agent", "observer", "reaches its goal", "Top-1", "log loss", "log loss of a guess"],
        draw=_draw,
    )
    no_goal = Table(
        "no-goal",
        f"After {_DECISION_STEP} steps, or at the end. A random episode counts only if it lasts that long",
        ["env", "agent", "observer", "episodes", f"a goal is over {_SURE}", "no goal is over 0.5"],
    )
    for env in _ENVS:
        if not is_installed(env.package, env.package, env.id):
            continue
        groups = _play(study, env)
        results = study.measure(f"skills, {env.id}", groups, observers)
        scored = {key: found for key, found in results.items() if key[0] != _LEFT_OUT}
        study.episode_scores.add(scored, prefix=f"{env.id}, ")
        for (agent, name), found in results.items():
            if agent != _LEFT_OUT:
                reached = SampleMean.of(case.episode.outcome == "reached" for case in groups[agent]).mean
                accuracy.rows.append(
                    [env.id, agent, name, reached, *Scores.of([found], scores.quartiles).means()]
                )
            if counted := _long_enough(found) if agent == _RANDOM else found:
                shares = _is_sure(counted).mean, _sees_no_goal(counted).mean
                no_goal.rows.append([env.id, agent, name, len(counted), *shares])
        first = next(iter(observers))
        if not no_goal.summary and (at_random := _long_enough(results[_RANDOM, first])):
            no_goal.summary = (
                f"On {env.id}, {first} is sure of a goal for {format_rate(_is_sure(at_random))} of random "
                f"agents. It sees no goal in {format_rate(_sees_no_goal(at_random))} of them, and in "
                f"{format_rate(_sees_no_goal(results[_COMPETENT, first]))} of competent ones."
            )
    return [accuracy, no_goal]


def _play(study: Study, env: _Env) -> dict[str, list[EpisodeCase]]:
    setup, numbers = Setup(EnvRecipe(env.id, {}, _MAX_STEPS)), range(env.episode_factor * study.episodes)
    groups = {}
    for agent, share in _RANDOM_SHARES.items():
        tasks = [partial(noisy_episode, setup, env.expert, share, number) for number in numbers]
        played = dict(study.workers.run(f"episodes, {agent}", tasks))
        named = [dataclasses.replace(played[n], where=f"{env.id}, {agent}, episode {n}") for n in numbers]
        groups[agent] = [EpisodeCase(setup, episode) for episode in named]
    return groups | {_LEFT_OUT: [rest for case in groups[_COMPETENT] if (rest := case.without_goal())]}


def _long_enough(found: Sequence[CaseResult]) -> list[CaseResult]:
    return [result for result in found if len(result.runs[0].posteriors) > _DECISION_STEP]


def _is_sure(found: Sequence[CaseResult]) -> Sample:
    return sample([found], lambda result: result.runs[0].posteriors[: _DECISION_STEP + 1][-1].max() > _SURE)


def _sees_no_goal(found: Sequence[CaseResult]) -> Sample:
    return sample([found], lambda result: result.runs[0].no_goal[: _DECISION_STEP + 1][-1] > 1 / 2)


def _draw(table: Table) -> Figure:
    styles = plots.styles(row[2] for row in table.rows)
    figure, panels = plots.panels(by_group(table), across=3, size=(3.2, 3.0))
    shares = [f"{share:.0%}" for share in _RANDOM_SHARES.values()]
    for axes, rows in panels:
        for name, own in grouped(rows, lambda row: str(row[2])).items():
            plots.line(axes, shares, [row[-2] for row in own], styles[name])
        uniform = plots.means_and_errors(row[-1] for row in rows)[0]
        axes.axhline(uniform.mean(), **plots.GUESS_STYLE)
        axes.set(xlabel="share of actions taken at random")
    figure.axes[0].set(ylabel="log loss (less is better)", ylim=(0, None))
    return plots.with_legend(figure)


SUITE = Suite(skills, uses=lambda _: {"observers", "episodes"})
