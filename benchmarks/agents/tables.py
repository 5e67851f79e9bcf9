"""The benchmark's tables."""

from collections import defaultdict

import numpy as np

from benchmarks.agents.groups import RATIONALITIES
from benchmarks.agents.scoring import DECISION_STEP, SURE, Result
from sips_gym import scores
from sips_gym.experiments.tables import Table
from sips_gym.scores import SampleMean

Results = dict[tuple[str, str], Result]
"""By task and agent."""


def boltzmann(results: Results) -> Table:
    """Compare with BIRL, whose own agent this is."""
    observers = {"sips": "sips", "birl": "BIRL", "told": "BIRL, told α"}
    columns = ["task", "α", "a guess", *observers.values(), "sips − BIRL"]
    columns += [f"once reached: {name}" for name in observers.values()]
    table = Table("boltzmann", "Boltzmann agents: log loss, and the goal's probability once reached", columns)
    for (task, agent), (is_reached, guess, _, watched) in results.items():
        if agent in RATIONALITIES:
            losses = [watched[name].log_loss.mean() for name in observers]
            gap = SampleMean.of(watched["sips"].log_loss - watched["birl"].log_loss)
            ends = [_mean(watched[name].at_end[is_reached]) for name in observers]
            table.rows.append([task, str(RATIONALITIES[agent]), guess.mean(), *losses, gap, *ends])
    return table


def learners(results: Results) -> Table:
    """Group each learner's checkpoints by whether they mostly succeed."""
    columns = ["task", "learner", "succeeds", "checkpoints", "distinct episodes", "sips", "at worst", "BIRL"]
    table = Table("learners", "Checkpoints of learners: log loss as a share of a guess's", columns)
    grouped = defaultdict(list)
    for (task, agent), result in results.items():
        if _is_checkpoint(agent):
            learner = "PPO" if "PPO" in agent else "Q-learning"
            grouped[task, learner, "mostly" if result.is_reached.mean() >= 1 / 2 else "seldom"].append(result)
    for key, found in sorted(grouped.items()):
        ours, birl = ([_share(each, name) for each in found] for name in ("sips", "birl"))
        distinct = sum(each.distinct for each in found)
        table.rows.append([*key, len(found), distinct, np.mean(ours), max(ours), np.mean(birl)])
    return table


def random_agents(results: Results) -> Table:
    """Say how often they are seen to have no goal."""
    columns = ["task", "agent", "sips", "BIRL", f"no goal after {DECISION_STEP} steps"]
    table = Table("random", "Random agents: log loss as a share of a guess's", columns)
    for (task, agent), result in results.items():
        if agent.startswith("random"):
            flags = result.by_observer["sips"].sees_no_goal
            shares = _share(result, "sips"), _share(result, "birl")
            table.rows.append([task, agent, *shares, _mean(flags[~np.isnan(flags)])])
    return table


def grid_agents(results: Results) -> Table:
    """Say also how far the observer can be trusted when it is sure, and at the end."""
    columns = ["level", "agent", "a guess", "sips", "as a share", "BIRL", "sips at the last step"]
    table = Table("levels", "BabyAI: log loss", [*columns, f"times over {SURE} sure", "right then"])
    for (level, agent), result in results.items():
        if not _is_checkpoint(agent) and not agent.startswith("random"):
            ours, birl = result.by_observer["sips"], result.by_observer["birl"]
            losses = result.guess.mean(), SampleMean.of(ours.log_loss), _share(result, "sips")
            sure = int(ours.times_sure.sum())
            right = ours.times_sure_and_right.sum() / sure if sure else None
            at_end = scores.surprisal(ours.at_end).mean()
            table.rows.append([level, agent, *losses, birl.log_loss.mean(), at_end, sure, right])
    return table


def _is_checkpoint(agent: str) -> bool:
    return "PPO" in agent or "Q-learner" in agent


def _share(result: Result, observer: str) -> float:
    return result.by_observer[observer].log_loss.mean() / result.guess.mean()


def _mean(values: np.ndarray) -> float | None:
    return values.mean() if len(values) else None
