import copy
import pickle

import numpy as np
import pytest

from sips_gym import Transition, World, infer_goals
from sips_gym.planning.loading import load_world
from sips_gym.planning.search import Search, Status
from tests.baselines.worlds import cost_search

AROUND_THE_FIRST_SIZES = [254, 255, 256, 257, 511, 512, 1022, 1023, 1024, 1025, 2500]


def fan(width, distinct):
    """The start has `width` actions, which lead to as many states or all to one."""
    effect = "(and (done) (chose ?x))" if distinct else "(done)"
    domain = f"""(define (domain fan) (:predicates (done) (chose ?x) (item ?x))
      (:action choose :parameters (?x) :precondition (and (item ?x) (not (done))) :effect {effect}))"""
    items = [f"x{n}" for n in range(width)]
    facts = " ".join(f"(item {item})" for item in items)
    problem = (
        f"(define (problem p) (:domain fan) (:objects {' '.join(items)}) (:init {facts}) (:goal (done)))"
    )
    return domain, problem


class Fan(World):
    goal_names = ("last",)

    def __init__(self, width, distinct):
        self.targets = [1 + n * distinct for n in range(width)]

    def transitions(self, state):
        return [] if state else [Transition(action, target) for action, target in enumerate(self.targets)]

    def is_goal(self, state, goal):
        return state == self.targets[-1]


@pytest.mark.parametrize("distinct", [True, False])
@pytest.mark.parametrize("width", AROUND_THE_FIRST_SIZES)
def test_a_wide_task_grows_only_the_arrays_that_it_fills(width, distinct):
    compiled = load_world(*fan(width, distinct))
    for world, start in [(compiled, compiled.initial), (Fan(width, distinct), 0)]:
        graph = world.new_state_graph()
        status, plan = Search(graph).solve(start, 0, graph.table("default"), 10)
        assert (status, len(plan)) == (Status.GOAL_REACHED, 1)
        assert len(graph.edges(0)) == width
        assert len(graph.store.nodes) <= max(2 * graph.size + 2 * width, 256)
        assert len(graph.store.edges) <= max(4 * width, 1024)
        assert cost_search(world).bound(start, 0, 10).cost == 1


@pytest.mark.parametrize("observer", ["sips", "sips-paper", "birl", "prp"])
def test_every_observer_copes_with_a_wide_task(observer):
    rows = infer_goals(*fan(1100, True), ["(chose x0)", "(chose x1)"], ["(choose x1)"], observer=observer)
    assert rows[-1][1] > 0.5


@pytest.mark.parametrize("depth", AROUND_THE_FIRST_SIZES)
def test_a_deep_task_is_searched_to_its_end(depth):
    domain = "(define (domain count) (:functions (n)) (:action up :parameters () :effect (increase (n) 1)))"
    world = load_world(
        domain, f"(define (problem p) (:domain count) (:init (= (n) 0)) (:goal (= (n) {depth})))"
    )
    graph = world.new_state_graph()
    status, plan = Search(graph).solve(world.initial, 0, graph.table("goal_count"), 10_000)
    assert (status, len(plan)) == (Status.GOAL_REACHED, depth)
    assert cost_search(world).bound(world.initial, 0, 10_000)[:2] == (depth, True)


def test_a_world_with_some_goals_gives_those_columns_of_the_whole():
    whole = load_world(*fan(3, True), ["(chose x0)", "(and (chose x1) (done))", "(done)"])
    part = whole.with_goals([2, 1])
    assert part.goal_names == (whole.goal_names[2], whole.goal_names[1])
    for state in [whole.initial, *(step.state for step in whole.transitions(whole.initial))]:
        assert [part.is_goal(state, g) for g in (0, 1)] == [whole.is_goal(state, g) for g in (2, 1)]
        for name, estimate in whole.heuristics().items():
            np.testing.assert_array_equal(part.heuristics()[name](state), estimate(state)[[2, 1]])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_graphs_and_listed_worlds_can_be_copied(duplicate):
    world = Fan(3, True)
    assert world.heuristic(0, 0) == duplicate(world).heuristic(0, 0) == 1
    graph = load_world(*fan(3, True)).new_state_graph()
    start = graph.index(graph.world.initial)
    assert duplicate(graph).edges(start) == graph.edges(start)
