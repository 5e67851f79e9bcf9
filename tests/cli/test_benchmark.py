import csv
import re
import sys

import pytest

from sips_gym import SipsGymError
from sips_gym.baselines import BIRL
from sips_gym.experiments import generate, infer_trajectories
from sips_gym.experiments.study import OBSERVER_NAMES
from sips_gym.experiments.suites import SUITES
from sips_gym.scores import quartiles
from tests.cli.running import sips_gym
from tests.trajectories.samples import HALL


def test_each_command_has_a_folder_of_its_own_and_prints_the_same_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    generate(name := "[bold]a.jsonl", HALL, episodes=3, jobs=1)
    command = ["benchmark", name, "--suite", "accuracy", "--jobs", 1, "--observer"]
    printed = sips_gym(*command, "prp,birl-oracle")
    (report,) = tmp_path.glob("benchmark-results/*/report.md")
    assert name in report.read_text("utf-8")
    assert str(report.relative_to(tmp_path)) in printed
    assert "birl-oracle" in printed
    assert "along 3 trajectories" in printed
    assert sips_gym(*command, "prp", "--observer", "birl-oracle") == printed
    assert "birl-oracle" not in sips_gym(*command, "prp")
    assert len(list(tmp_path.glob("benchmark-results/*/accuracy.csv"))) == 2


def test_the_help_names_every_suite_and_observer():
    words = re.findall(r"[\w-]+", re.sub(r"-\n *", "-", sips_gym("benchmark", "--help")))
    assert {*SUITES, *OBSERVER_NAMES} <= set(words)


RIVAL = """
import numpy as np
import sips_gym

class Fixed(sips_gym.Observer):
    posterior = None
    def __init__(self, world, prior, first=0.5):
        super().__init__(world, prior)
        self.posterior = np.array([first, (1 - first) / 2, (1 - first) / 2])
    def reset(self, state): pass
    def update(self, action, state): pass
    def intervene(self, state): pass
"""


def test_observers_are_named_with_their_settings_and_may_be_the_users_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "fixed_rival.py").write_text(RIVAL)
    generate("a.jsonl", HALL, episodes=1, jobs=1)
    names = ["fixed_rival:Fixed", "fixed_rival:Fixed(first=0.9)", "birl(rationality=5, discount=0.8)"]
    sips_gym(
        "benchmark",
        "a.jsonl",
        "--suite",
        "robustness",
        "--jobs",
        1,
        "--out",
        "out",
        "--observer",
        ",".join(names),
    )
    rows = csv.DictReader((tmp_path / "out/episodes.csv").read_text("utf-8-sig").splitlines())
    (found,) = infer_trajectories("a.jsonl", BIRL(rationality=5, discount=0.8))
    birl = found.posteriors[quartiles(len(found.posteriors)), 0].mean()
    expected = dict(zip(names, [0.5, 0.9, birl], strict=True))
    assert {row["observer"]: float(row["probability"]) for row in rows} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("observer", "message"),
    [
        ("birl(rationalty=5)", "rationality"),
        ("birl-oracle(rationality=2)", r"birl-oracle takes no settings.*birl\(rationality=2\)"),
        ("birl(5)", "takes NAME=VALUE"),
        ("math:Observer", "--observer math:Observer: .*no attribute"),
        ("math:pi", "must be a name or settings"),
    ],
)
def test_a_wrong_observer_is_refused_before_any_work(observer, message):
    with pytest.raises(SipsGymError, match=message):
        sips_gym("benchmark", "--observer", observer)
