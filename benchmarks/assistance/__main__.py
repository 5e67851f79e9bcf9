"""The study of docs/assistance.md: helpers with SIPS, against helpers that infer nothing.

    python -m benchmarks.assistance build/assistance

It writes tables.md and two figures to the folder. Each model and each result is kept there as soon as it is
done, so a killed run resumes. After a change to the library, use a new folder.
"""

import argparse
import dataclasses
from functools import partial
from itertools import starmap
from pathlib import Path

from benchmarks.assistance import report
from benchmarks.assistance.payoff import PANELS, RANDOM_SHARES
from benchmarks.assistance.study import STUDIES
from sips_gym.pictures.plot import new_figure
from sips_gym.workers import Workers


def save_figure(path, panels):
    """Write a figure, given pairs of a study and a function that draws it on some axes."""
    figure = new_figure(4.5 * len(panels), 4.2)
    for (study, draw), axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(study, axes)
        axes.set(title=study.name)
        axes.spines[["top", "right"]].set_visible(False)
    lines = figure.axes[0].get_legend_handles_labels()
    figure.legend(*lines, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    figure.savefig(path, dpi=110)


def main():
    """Train, evaluate and report."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="where to keep the models, tables and figures")
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--steps", type=int, help="training steps, in place of each study's own")
    parser.add_argument("--episodes", type=int, help="test episodes, in place of each study's own")
    parser.add_argument("--jobs", type=int, help="processes; by default, one for each core")
    options = parser.parse_args()
    sizes = {name: size for name in ("steps", "episodes") if (size := getattr(options, name))}
    by_key = {key: dataclasses.replace(STUDIES[key], root=options.folder, **sizes) for key in options.studies}
    studies, payoffs = by_key.values(), [(by_key[key], PANELS[key]) for key in by_key if key in PANELS]

    workers = Workers(options.jobs)
    list(workers.run("training", [partial(each.train, name) for each in studies for name in each.learners]))
    tests = [partial(each.outcomes, principal) for each in studies for principal in each.principals]
    tests += [partial(panel.steps, each, share) for each, panel in payoffs for share in RANDOM_SHARES]
    list(workers.run("testing", tests))

    tables = "\n\n".join([*map(report.tables, studies), *starmap(report.payoff_table, payoffs)])
    (options.folder / "tables.md").write_text(tables + "\n")
    save_figure(options.folder / "assistance-curves.png", [(each, report.plot_curves) for each in studies])
    if payoffs:
        save_figure(options.folder / "assistance-payoff.png", [(each, panel.plot) for each, panel in payoffs])
    print(tables)


if __name__ == "__main__":
    main()
