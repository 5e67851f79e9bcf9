"""The grounder and the kernels together do what the interpreter says."""

import pickle
from collections import defaultdict

import pytest

from sips_gym.errors import SipsGymError
from sips_gym.pddl.literals import fact_of
from sips_gym.pddl.syntax import State
from sips_gym.pddl.task import Assignment
from sips_gym.planning.loading import load_world
from tests.pddl.grounding.random_tasks import random_world
from tests.planning.compiled.walks import OUR_ENVS, assert_agrees_with_interpreter, walk


@pytest.mark.parametrize("seed", range(80))
def test_random_tasks(seed):
    world = random_world(seed)
    assert world.decode(world.initial) == world.task.problem.initial
    for state in set(walk(world, 12)):
        assert_agrees_with_interpreter(world, state)


def test_the_random_tasks_reach_every_part_of_the_ground_task():
    tasks = [random_world(seed).task for seed in range(20)]
    branches = [branch for task in tasks for operator in task.operators for branch in operator.branches]
    moves = [
        change
        for task in tasks
        for operator in task.operators
        for change in operator.branches[0].changes
        if isinstance(task.facts[fact_of(change.literal)], Assignment)
    ]
    assert any(change.condition for change in moves)
    assert any(update.condition for branch in branches for update in branch.updates)
    assert any(branch.probability < 0.25 for branch in branches)
    assert any(len(task.facts) > 128 for task in tasks)
    assert any(len(task.axioms) > 1 and task.comparisons for task in tasks)


@pytest.mark.parametrize("make_env", OUR_ENVS)
def test_our_domains(make_env):
    world = make_env().world
    for state in set(walk(world, 150)):
        assert_agrees_with_interpreter(world, state)


@pytest.mark.parametrize("seed", range(30))
def test_the_state_graph_holds_the_worlds_transitions(seed):
    world = OUR_ENVS[seed]().world if seed < len(OUR_ENVS) else random_world(seed)
    graph = world.new_state_graph()
    for state in walk(world, 40):
        index, chances, costs = graph.index(state), defaultdict(float), defaultdict(float)
        edges = graph.edges(index)
        for action, after, cost, probability in world.transitions(state):
            chances[action, after] += probability
            costs[action, after] += probability * cost
        assert len(edges) == len(chances)
        assert {(a, graph.state(t)): p for a, t, _, p in edges} == pytest.approx(chances)
        assert {(a, graph.state(t)): p * cost for a, t, cost, p in edges} == pytest.approx(costs)
        assert graph.store.at_goal[index].tolist() == [
            world.is_goal(state, g) for g in range(len(world.goal_names))
        ]


@pytest.mark.parametrize("seed", range(5))
def test_an_unpickled_world_packs_states_alike(seed):
    world = random_world(seed)
    assert list(walk(pickle.loads(pickle.dumps(world)), 10)) == list(walk(world, 10))


def test_equal_states_have_equal_bytes():
    world = load_world(
        """(define (domain d) (:functions (a) (b))
           (:action negate :effect (scale-up (a) -1))
           (:action undo :effect (assign (b) (- 0.3 (* 3 0.1)))))""",
        "(define (problem p) (:init (= (a) 0) (= (b) 0)) (:goal (> (b) 0)))",
    )
    assert [t.state for t in world.transitions(world.initial)] == [world.initial] * 2


def test_a_state_that_cannot_come_about_is_not_packed():
    world = OUR_ENVS[1]().world
    atoms, values = world.task.problem.initial
    with pytest.raises(SipsGymError, match=r"\(has nothing\) cannot come true"):
        world.encode(State(atoms | {("has", "nothing")}, values))
    with pytest.raises(SipsGymError, match=r"\(x\) 99\).* cannot come true"):
        world.encode(State(atoms, {**values, ("x",): 99.0}))
