"""Other people's tasks ground and step under the default limits. These tests take a sample."""

import importlib.util
from pathlib import Path

import pytest

from sips_gym import PDDLEnv
from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.interpreter import Interpreter
from sips_gym.pddl.plans import read_plan
from tests.planning.compiled.walks import assert_agrees_with_interpreter, walk

pytestmark = pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")

# Chance, conditional effects, derived predicates, quantifiers, equality, constants and action literals.
PDDLGYM = [
    "conditionalblocks", "derivedblocks", "equalityblocks", "explodingblocks", "hanoi",
    "navigation1", "quantifiedblocks", "river", "tireworld", "tsp", "visit_all",
]  # fmt: skip


@pytest.mark.parametrize("name", PDDLGYM)
def test_pddlgym(name):
    package = importlib.util.find_spec("pddlgym")
    if package is None:
        pytest.skip("pddlgym is not installed")
    folder = Path(package.origin).parent / "pddl" / name
    smallest = min(folder.glob("*.pddl"), key=lambda path: (path.stat().st_size, path.name))
    world = PDDLEnv(folder.with_suffix(".pddl"), smallest).world
    for state in walk(world, 4):
        assert_agrees_with_interpreter(world, state)


def test_the_papers_domains(data_dir):
    root = data_dir / "sips-2020"
    domains = sorted(root.glob("domains/*.pddl"))
    assert len(domains) == 4
    for domain in domains:
        problem, goals = (max((root / kind / domain.stem).iterdir()) for kind in ("problems", "goals"))
        world = PDDLEnv(domain, problem, goals).world
        for state in set(walk(world, 10)):
            assert_agrees_with_interpreter(world, state)


def test_a_plan_of_each_goal_recognition_domain_reaches_its_goal(data_dir):
    folders = sorted(path for path in (data_dir / "goal-recognition").iterdir() if path.is_dir())
    assert folders
    for folder in folders:
        archive = read_archive(min(folder.rglob("*.tar.bz2")))
        env = PDDLEnv(archive.domain, archive.problem, archive.true_goal)
        env.reset(seed=0)
        for step in read_plan(archive.actions, env.problem):
            _, _, terminated, _, info = env.step(env.world.action_ids[step.action])
            assert not info["invalid_action"], step.where
        state = Interpreter(env.problem, env.world.decode(env.state))
        assert terminated == state.holds(env.world.task.goals[0].formula)
        # In these, the observations stop short of the goal.
        assert terminated or folder.name in ("campus", "kitchen", "intrusion-detection")
