"""A study of a user's own files."""

import csv
import math

import numpy as np
import pytest
from scipy import stats

from sips_gym import SipsGymError, SipsGymWarning, scores
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.experiments import benchmark, generate, infer_trajectories
from tests.trajectories.samples import HALL

RATIONALITIES = (0.1, 0.3)  # so low that no file has copies


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    return [
        generate(
            folder / f"{alpha}.jsonl",
            HALL,
            BoltzmannAgent(rationality=alpha),
            episodes=6,
            max_steps=30,
            seed=round(100 * alpha),
            tags={"run": f"r{alpha}"},
            jobs=1,
        )
        for alpha in RATIONALITIES
    ]


@pytest.fixture(scope="module")
def report(files, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    return benchmark(files, suites="robustness", observers=["birl", "prp"], out=out, jobs=1)


def log_losses(file, observer):
    return [
        scores.log_loss(found.posteriors, found.episode.goal)[scores.quartiles(len(found.posteriors))].mean()
        for found in infer_trajectories(file, observer)
    ]


def test_each_episode_has_a_row_for_each_observer_with_its_agent_and_outcome(files, report):
    rows = report.episode_scores()
    assert len(rows) == 2 * 6 * 2
    for file, alpha in zip(files, RATIONALITIES, strict=True):
        own = [row for row in rows if (row["data"], row["observer"]) == (f"{alpha}.jsonl", "prp")]
        assert [row["log_loss"] for row in own] == pytest.approx(log_losses(file, "prp"))
        assert [(row["episode"], row["goal"], row["outcome"], row["steps"]) for row in own] == [
            (episode.number, episode.goal_name, episode.outcome, len(episode.actions))
            for episode in file.episodes
        ]
        labels = {(row["agent"], row["rationality"], row["run"], row["guess_log_loss"]) for row in own}
        assert labels == {("BoltzmannAgent", alpha, f"r{alpha}", math.log(3))}


def test_the_csv_file_has_the_same_rows(report):
    saved = list(csv.DictReader((report.folder / "episodes.csv").read_text("utf-8-sig").splitlines()))
    assert saved == [
        {key: "" if v is None else str(v) for key, v in row.items()} for row in report.episode_scores()
    ]


def test_a_difference_is_a_paired_t_interval(files, report):
    first, second = (np.concatenate([log_losses(file, name) for file in files]) for name in ("birl", "prp"))
    interval = stats.ttest_rel(first[6:], second[6:]).confidence_interval()
    expected = ((first - second)[6:].mean(), *interval)
    assert report.difference("birl", "prp", "log_loss", data="0.3.jsonl") == pytest.approx(expected)
    assert report.difference("prp", "birl").mean == pytest.approx((second - first).mean())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda report: report.difference("sips", "prp"), "observer.*sips"),
        (lambda report: report.difference("birl", "prp", "logloss"), "log_loss"),
        (lambda report: report.difference("birl", "prp", data="2.jsonl"), "data.*2.jsonl"),
        (lambda report: report.plot("rationalty"), "rationality"),
    ],
)
def test_an_unknown_name_is_refused(report, call, message):
    with pytest.raises(SipsGymError, match=message):
        call(report)


def test_the_plot_has_a_line_for_each_observer_and_a_guess_and_says_what_its_bars_are(files, report):
    figure = report.plot("rationality")
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()] == ["birl", "prp", "a guess"]
    assert legend.get_title().get_text() == "Error bars show 95% intervals"
    _, prp, guess = (np.array(each.lines[0].get_xydata(), float) for each in figure.axes[1].containers)
    assert prp[:, 0].tolist() == list(RATIONALITIES)
    assert prp[:, 1] == pytest.approx([np.mean(log_losses(file, "prp")) for file in files])
    assert guess[:, 1] == pytest.approx([math.log(3)] * 2)
    assert (report.folder / "robustness-settings.png").exists()


def test_it_prints_as_a_short_table_of_the_users_files(report):
    lines = str(report).splitlines()
    assert len(lines) < 30
    assert sum(line.startswith("| 0.3.jsonl") for line in lines) == 3


def test_copies_are_counted_and_narrow_nothing(tmp_path):
    few = generate(tmp_path / "few.jsonl", HALL, OptimalAgent(), episodes=3, jobs=1)
    with pytest.warns(SipsGymWarning, match="only 3 of the 12 episodes are distinct.*vary the start"):
        many = generate(tmp_path / "many.jsonl", HALL, OptimalAgent(), episodes=12, jobs=1)
    small, large = (
        benchmark(
            file, suites=["accuracy", "robustness"], observers=["birl", "prp"], out=tmp_path / name, jobs=1
        )
        for name, file in {"small": few, "large": many}.items()
    )
    assert large.difference("birl", "prp") == pytest.approx(small.difference("birl", "prp"))
    for table, first_score in {"accuracy": 2, "robustness": 6}.items():
        cells = [np.array(each.tables[table].rows[0][first_score:]) for each in (small, large)]
        np.testing.assert_allclose(*cells, atol=1e-12)
    assert "12 trajectories (3 distinct)" in str(large)
    assert "many.jsonl has 3 distinct episodes of 12" in str(large)
    assert "distinct episodes of" not in str(small)


@pytest.mark.parametrize("arguments", [{"episodes": 5}, {"train_steps": 100}, {"seeds": 2}])
def test_an_argument_that_no_suite_uses_gives_a_warning(files, tmp_path, arguments):
    with pytest.warns(SipsGymWarning, match=f"{next(iter(arguments))} is ignored"):
        report = benchmark(
            files[0], **{"suites": "robustness", **arguments}, observers="prp", out=tmp_path, jobs=1
        )
    assert "is ignored" in (report.folder / "warnings.txt").read_text()


def test_the_report_says_what_it_pools_and_what_it_could_score_only_at_the_prior(tmp_path):
    files = [
        generate(
            tmp_path / f"{n}.jsonl",
            HALL,
            BoltzmannAgent(rationality=n),
            episodes=2,
            max_steps=n,
            tags={"epoch": n},
            jobs=1,
        )
        for n in (1, 2)
    ]
    report = benchmark(files, suites="robustness", observers="prp", out=tmp_path, jobs=1)
    assert "2 of 4 episodes are so short" in str(report)
    assert report.plot("epoch").axes[0].get_title() == "BoltzmannAgent, pooled over\nrationality"
