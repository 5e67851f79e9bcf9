import math

import numpy as np
import pytest

from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.pddl.task import Derived
from sips_gym.planning.loading import load_world
from tests.pddl.grounding.random_tasks import random_world
from tests.planning.compiled.walks import OUR_ENVS, walk

INF = math.inf
RELAXED = ("h_max", "h_ff", "h_add", "optimistic")


def estimates(world, state=None):
    return {name: h(state or world.initial).tolist() for name, h in world.heuristics().items()}


def after(world, *actions):
    state = world.initial
    for name in actions:
        (state,) = (t.state for t in world.transitions(state) if world.action_names[t.action] == name)
    return state


def true_literals(world, state):
    bits = np.unpackbits(np.frombuffer(state, np.uint8), bitorder="little")
    return {2 * fact + 1 - int(bits[fact]) for fact in range(len(world.task.facts))}


def plain_relaxation(world, state, combine, unit_costs):
    """Bellman-Ford over literals. As in the kernels, a negated derived fact is free."""
    task = world.task
    free = {2 * number + 1 for number, fact in enumerate(task.facts) if isinstance(fact, Derived)}
    costs = dict.fromkeys(true_literals(world, state) | free, 0.0)
    rules = [(condition, 2 * fact, 0) for layer in task.axioms for fact, condition in layer] + [
        (operator.precondition + condition, literal, 1 if unit_costs else branch.cost)
        for operator in task.operators
        for branch in operator.branches
        for condition, literal in branch.changes
    ]

    def cost_of(condition):
        return combine([0.0, *(costs.get(literal, INF) for literal in set(condition))])

    before = None
    while costs != before:
        before = dict(costs)
        for condition, literal, cost in rules:
            costs[literal] = min(costs.get(literal, INF), cost_of(condition) + cost)
    return [cost_of(condition) for condition in task.goal_conditions]


@pytest.fixture(scope="module")
def worlds():
    return [make_env().world for make_env in OUR_ENVS] + [random_world(seed) for seed in range(60)]


def test_h_add_and_h_max_match_plain_python(worlds):
    without_comparisons = [world for world in worlds if not world.task.comparisons]
    assert len(without_comparisons) > 10
    for world in without_comparisons:
        graph = world.new_state_graph()
        for state in list(walk(world, 30))[::6]:
            for name, combine in (("h_add", sum), ("h_max", max)):
                for unit_costs in (True, False):
                    found = graph.estimates(state, graph.table(name, action_costs=not unit_costs))
                    assert found.tolist() == pytest.approx(
                        plain_relaxation(world, state, combine, unit_costs)
                    )


def test_goal_count_counts_the_unmet_literals(worlds):
    for world in worlds:
        for state in walk(world, 5):
            true = true_literals(world, state)
            unmet = [len(set(condition) - true) for condition in world.task.goal_conditions]
            assert world.heuristics()["goal_count"](state).tolist() == unmet


def test_the_relaxed_heuristics_are_in_order_and_miss_no_plan(worlds):
    for world in worlds:
        states = list(walk(world, 15))
        found = {name: np.array([world.heuristics()[name](state) for state in states]) for name in RELAXED}
        assert (found["h_max"] <= found["h_ff"]).all()
        assert (found["h_ff"] <= found["h_add"]).all()
        assert (np.isinf(found["optimistic"]) <= np.isinf(found["h_add"])).all()
        assert np.array_equal(np.isinf(found["h_max"]), np.isinf(found["h_add"]))
        for step, state in enumerate(states):
            at_goal = [world.is_goal(state, goal) for goal in range(len(world.goal_names))]
            assert not any(values[step, at_goal].any() for values in found.values())
            if step and state != world.initial:
                assert (found["h_max"][step - 1] <= found["h_max"][step] + 1).all()


def test_a_shared_step_counts_once_in_h_ff_and_twice_in_h_add():
    world = load_world(
        """(define (domain tea) (:predicates (hot) (tea) (coffee) (cake))
           (:action boil :effect (hot)) (:action steep :precondition (hot) :effect (tea))
           (:action brew :precondition (hot) :effect (coffee)))""",
        "(define (problem p) (:init))",
        ["(tea) (coffee)", "(or (tea) (hot))", "(cake)", "(not (hot))"],
    )
    found = estimates(world)
    assert found["h_max"] == [2, 1, INF, 0]
    assert found["h_ff"] == [3, 1, INF, 0]
    assert found["h_add"] == [4, 1, INF, 0]
    assert found["goal_count"] == [2, 1, 1, 0]
    assert estimates(world, after(world, "(boil)"))["h_ff"] == [2, 0, INF, INF]
    assert not found.keys() & {"manhattan", "maze"}


def test_a_comparison_costs_the_updates_that_make_it_true():
    world = load_world(
        "(define (domain tank) (:functions (level)) (:action pour :effect (increase (level) 2)))",
        "(define (problem p) (:init (= (level) 0)))",
        ["(>= (level) 6)", "(> (level) 6)", "(>= (level) 5)", "(not (<= (level) 6))", "(not (< (level) 6))"],
    )
    assert estimates(world)["h_add"] == estimates(world)["h_ff"] == [3, 4, 3, 4, 3]


def test_manhattan_ignores_walls_and_maze_ignores_doors():
    world = DoorsKeysGemsEnv("@ # r\n. # .\n. D .\nk # b").world
    found = estimates(world)
    assert found["manhattan"] == [2 + 1, 5 + 1]
    assert found["maze"] == [6 + 1, 5 + 1]
    assert found["h_ff"] == [6 + 1 + 3, 5 + 1 + 3]  # the step to the key, taking it and unlocking
    assert estimates(world, after(world, "(down)"))["maze"] == [5 + 1, 4 + 1]


def test_only_the_optimistic_heuristic_forgets_a_wasted_key():
    world = DoorsKeysGemsEnv("r D @ k D b").world
    found = estimates(world, after(world, "(right)", "(pickup key1)", "(unlock key1 right)"))
    assert found["h_ff"] == [INF, 3]
    assert found["optimistic"] == [5, 3]
