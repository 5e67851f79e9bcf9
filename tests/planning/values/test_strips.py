"""Compact listing and perimeter search, against value iteration over a `StateGraph`."""

import math

import numpy as np
import pytest

from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.errors import SipsGymError
from sips_gym.planning.loading import forget_worlds, load_world
from sips_gym.planning.values import listing
from sips_gym.planning.values.backups import DISCOUNT, Objective, back_up
from sips_gym.planning.values.exact import ExactValues, list_states
from sips_gym.planning.values.strips import strips_operators

STEPS = Objective(DISCOUNT, unit_costs=True)
FACTS = [f"(p{number})" for number in range(9)]
LAMPS = """(define (domain lamps) (:predicates (lit ?x) (fused))
  (:action light :parameters (?x) :precondition (and (not (lit ?x)) (not (fused))) :effect (lit ?x))
  (:action dim :parameters (?x) :precondition (and (lit ?x) (not (fused))) :effect (not (lit ?x)))
  {more})"""


def random_world(seed):
    """Return a task with negative preconditions, dead ends, and states of two words."""
    rng = np.random.default_rng(seed)

    def literals(count):
        return " ".join(f if rng.random() < 0.5 else f"(not {f})" for f in rng.choice(FACTS, count))

    actions = [
        f"(:action a{n} :precondition (and {literals(4)}) :effect (and {literals(2)}))" for n in range(90)
    ]
    padding = [f"(o{number})" for number in range(60)]
    actions.append(f"(:action pad :precondition (p0) :effect (and {' '.join(padding)}))")
    domain = f"(define (domain d) (:predicates {' '.join(padding + FACTS)}) {' '.join(actions)})"
    goals = [f"(and {literals(5)})", f"(and (o59) {literals(4)})", f"(and (not (o0)) {literals(3)})"]
    return load_world(domain, "(define (problem p) (:domain d) (:init (p1)))", goals)


def lamps(count, init="", more="", name="l"):
    names = [f"{name}{number:02}" for number in range(count)]
    problem = f"(define (problem p) (:domain lamps) (:objects {' '.join(names)}) (:init {init}))"
    goals = [f"(and {' '.join(f'(lit {n})' for n in names)})", f"(not (lit {names[0]}))"]
    return load_world(LAMPS.format(more=more), problem, goals)


def operators_of(world):
    return strips_operators(world.dynamics, len(world.row(world.initial)))


def iterated(world, objective=STEPS):
    """Return the reachable states, and their costs by plain value iteration."""
    graph = world.new_state_graph()
    graph.index(world.initial)
    assert list_states(graph, 10**6)
    costs = np.full((graph.size, len(world.goal_names)), math.inf)
    while back_up(graph.store, objective, np.arange(graph.size, dtype=np.int32), costs, 0):
        pass
    return [graph.state(index) for index in range(graph.size)], costs


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
@pytest.mark.parametrize("seed", range(8))
def test_costs_are_exact_in_any_order_of_queries(seed):
    world = random_world(seed)
    assert operators_of(world) is not None
    states, expected = iterated(world)
    exact = ExactValues(world, 10**6)
    for index in np.random.default_rng(seed).permutation(len(states)):
        assert exact.costs([states[index]], STEPS).tolist() == [expected[index].tolist()]
    assert exact.listed == len(states)


@pytest.mark.parametrize(
    "make",
    [lambda: lamps(15), lambda: DoorsKeysGemsEnv("backtrack").world],
    ids=["more states than the first arrays hold", "several operators for one action"],
)
def test_whole_tasks(make):
    world = make()
    assert operators_of(world) is not None
    states, expected = iterated(world)
    np.testing.assert_array_equal(ExactValues(world, 10**6).costs(states, STEPS), expected)


@pytest.mark.parametrize(("count", "max_states"), [(6, 63), (6, 64), (14, 16_383), (14, 16_384), (16, 10**5)])
def test_the_same_tasks_are_refused(count, max_states):
    world = lamps(count)
    graph = world.new_state_graph()
    graph.index(world.initial)
    is_listed = ExactValues(world, max_states).costs([world.initial], STEPS) is not None
    assert is_listed == list_states(graph, max_states)


@pytest.mark.parametrize(
    "effect", ["(when (lit ?x) (fused))", "(probabilistic 0.5 (fused))"], ids=["conditional", "stochastic"]
)
def test_other_tasks_are_left_to_value_iteration(effect):
    world = lamps(3, more=f"(:action overload :parameters (?x) :effect {effect})")
    assert operators_of(world) is None
    states, expected = iterated(world)
    np.testing.assert_allclose(ExactValues(world, 100).costs(states, STEPS), expected)


def test_a_state_that_the_start_cannot_reach():
    world = lamps(3, more="(:action fuse :effect (fused))")
    fused = next(
        step.state
        for step in world.transitions(world.initial)
        if ("fused",) in world.decode(step.state).atoms
    )
    stuck = type(world)(world.task)
    stuck.initial = fused
    exact = ExactValues(stuck, 100)
    assert exact.costs([fused], STEPS).tolist() == [[math.inf, 0]]
    assert exact.costs([world.initial], STEPS).tolist() == [[3, 0]]
    with pytest.raises(SipsGymError, match="not a state"):
        exact.costs([b"short"], STEPS)


def test_a_goal_further_off_than_a_label_can_count():
    bits = [f"(b{number})" for number in range(17)]
    carries = [
        f"(:action add{n} :precondition (and (not {bit}) {' '.join(bits[:n])})"
        f" :effect (and {bit} {' '.join(f'(not {lower})' for lower in bits[:n])}))"
        for n, bit in enumerate(bits)
    ]
    domain = f"(define (domain counter) (:predicates {' '.join(bits)}) {' '.join(carries)})"
    world = load_world(domain, "(define (problem zero) (:domain counter) (:init))", ["(and (b16) (b1))"])
    exact = ExactValues(world, 10**6)
    for _ in range(3):
        assert exact.costs([world.initial], STEPS).item() == 2**16 + 2


def listed(world, max_states):
    return listing.list_strips(operators_of(world), world.row(world.initial), max_states, 512)


def test_problems_with_the_same_operators_share_a_listing():
    forget_worlds()
    first, second = lamps(14), lamps(14, "(lit m00) (lit m05)", name="m")
    assert listed(first, 10**6) is listed(second, 10**6)
    assert ExactValues(second, 10**6).costs([second.initial], STEPS).tolist() == [[12, 1]]


def test_a_listing_is_not_shared_if_another_start_might_have_been_refused():
    """A fifth of these states are dead ends, so the busiest states alone predict too many transitions."""
    forget_worlds()
    more = "(:action fuse :precondition (and (not (fused)) (lit l00) (lit l01)) :effect (fused))"
    first, second = lamps(16, more=more), lamps(16, "(lit l02)", more=more)
    found = listed(first, 330_000)
    assert found.graph is not None
    assert listed(first, 330_000) is found
    assert listed(second, 330_000) is not found
