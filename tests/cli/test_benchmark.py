import re

from sips_gym.experiments import generate
from sips_gym.experiments.study import OBSERVER_NAMES
from sips_gym.experiments.suites import SUITES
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
