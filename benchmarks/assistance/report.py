"""The tables and the training curves of a study."""

import numpy as np

from benchmarks.assistance.payoff import RANDOM_SHARES, SHOWN
from benchmarks.assistance.study import LEARNERS, LEARNING_RATES, SEEDS
from sips_gym.assistance import Evaluation
from sips_gym.experiments.tables import Table

CURVE_POINTS = 10
ROWS = {name: f"PPO, {learner.row}" for name, learner in LEARNERS.items()} | {
    "memory": "RecurrentPPO, the prior",
    "hedged": "`PosteriorPolicy` of the last, SIPS",
}


def tables(study):
    """Return a study's section of the report, in Markdown."""
    parts = [f"## {study.name}: {study.steps:,} training steps, {study.episodes} test episodes"]
    for principal in study.principals:
        parts += [f"With the {principal} principal:", _results(study, principal)]
    return "\n\n".join([*parts, "Training:", _training(study)])


def payoff_table(study, panel):
    """Return the steps of the scripted helpers, in Markdown."""
    columns = [panel.steps(study, share) for share in RANDOM_SHARES]
    rows = [[LEARNERS[name].row, *(f"{steps[name]:.1f}" for steps in columns)] for name in SHOWN]
    header = ["A scripted helper with", *(f"{share:.0%} random" for share in RANDOM_SHARES)]
    return f"## {study.name}: steps by the principal's share of random moves\n\n{_table(header, rows)}"


def plot_curves(study, axes):
    """Draw the mean of each learner's training episodes, with the range of the seeds."""
    middles = (np.arange(CURVE_POINTS) + 0.5) * study.steps / CURVE_POINTS / 1000
    for name in study.learners:
        curves, colour = _curves(study, name), LEARNERS[name].colour
        axes.plot(middles, curves.mean(axis=0), color=colour, label=LEARNERS[name].row)
        axes.fill_between(middles, curves.min(axis=0), curves.max(axis=0), color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="Training steps (thousands)", ylabel="Principal's steps")


def _results(study, principal):
    """Set the helper with SIPS against each rival."""
    result, rows = Evaluation(study.outcomes(principal)), []
    for name, outcomes in result.outcomes.items():
        by_seed = ", ".join(f"{steps:.1f}" for steps in outcomes.steps.mean(axis=1))
        saved = f"{result.saving('sips', name):.1%}" if name in study.rivals else ""
        figures = f"{result.success_rate(name).mean:.1%}", f"{result.steps(name):.1f}", by_seed
        rows.append([ROWS.get(name, name), *figures, f"{result.saving(name).mean:.1%}", saved])
    return _table(["Helper", "Success", "Steps", "By seed", "Steps saved", "PPO with SIPS saves on it"], rows)


def _training(study):
    rows = []
    for name in study.learners:
        last = ", ".join(f"{steps:.1f}" for steps in _curves(study, name).mean(axis=0)[-3:])
        seconds = max(study.run(name, seed)["seconds"] for seed in SEEDS)
        rows.append([ROWS[name], f"{study.learning_rate(name):g}", last, f"{seconds:.0f}"])
    rates = f"Learning rate, of {', '.join(f'{rate:g}' for rate in LEARNING_RATES)}"
    return _table(["Helper", rates, "Steps in the last three tenths", "Most CPU seconds"], rows)


def _curves(study, name):
    """Return the mean steps of the episodes that ended in each part of a run: shape (seeds, parts)."""
    edges, curves = np.linspace(0, study.steps, CURVE_POINTS + 1), []
    for seed in SEEDS:
        times, steps = np.array(study.run(name, seed)["episodes"]).T
        curves.append(np.histogram(times, edges, weights=steps)[0] / np.histogram(times, edges)[0])
    return np.array(curves)


def _table(header, rows):
    return str(Table("", "", header, rows))
