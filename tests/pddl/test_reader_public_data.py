"""Other people's files load unmodified."""

import importlib.util
import json
import re
from pathlib import Path

import pytest

from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.plans import read_plan
from sips_gym.pddl.reader import read_goals, read_problem

pytestmark = pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")


def test_the_papers_files(data_dir):
    root = data_dir / "sips-2020"
    plans = sorted(root.glob("observations/**/*.dat"))
    assert plans
    for plan in plans:
        name, number, goal = re.match(r"(.+)_problem_(\d+)_goal(\d+)", plan.name).groups()
        problem = read_problem(
            root / "domains" / f"{name}.pddl", root / "problems" / name / f"{name}_problem_{number}.pddl"
        )
        assert int(goal) < len(read_goals(root / "goals" / name / f"goals_{number}.pddl", problem))
        assert read_plan(plan, problem)


def test_the_rated_trajectories(data_dir):
    root = data_dir / "human-ratings"
    for record in map(json.loads, (root / "ratings.jsonl").read_text().splitlines()):
        problem = read_problem(root / record["domain"], root / record["problem"])
        assert len(read_goals(record["goals"], problem)) == len(record["goals"])
        assert len(read_plan(record["actions"], problem)) == len(record["actions"])


def test_the_goal_recognition_benchmark(data_dir):
    paths = sorted(data_dir.glob("goal-recognition/**/*.tar.bz2"))
    assert paths
    for archive in map(read_archive, paths):
        problem = read_problem(archive.domain, archive.problem)
        (true_goal,) = read_goals(archive.true_goal, problem)
        assert true_goal in read_goals(archive.goals, problem)
        assert read_plan(archive.actions, problem)


def test_each_pddlgym_domain_with_its_smallest_problem():
    package = importlib.util.find_spec("pddlgym")
    if package is None:
        pytest.skip("pddlgym is not installed")
    domains = sorted(Path(package.origin).parent.glob("pddl/*.pddl"))
    assert domains
    for domain in domains:
        problems = domain.with_suffix("").glob("*.pddl")
        smallest = min(problems, key=lambda path: path.stat().st_size, default="(define (problem none))")
        assert read_problem(domain, smallest).domain.actions
