import gymnasium as gym
import numpy as np
import pytest

from sips_gym import SipsGymError, Transition, World
from sips_gym.planning.loading import load_world
from sips_gym.planning.search import Search, Status


class RandomGraph(World):
    """It is larger than a new graph's arrays, so they grow in the middle of a search."""

    goal_names = ("last node", "nowhere")

    def __init__(self, seed, size=600):
        rng = np.random.default_rng(seed)
        self.targets, self.costs = rng.integers(size, size=(size, 4)), rng.uniform(0.1, 3, (size, 4))
        self.targets[:, 0] = np.arange(1, size + 1) % size

    def transitions(self, node):
        return [Transition(a, int(self.targets[node, a]), self.costs[node, a]) for a in range(4)]

    def is_goal(self, node, goal):
        return goal == 0 and node == len(self.targets) - 1


class InPython(World):
    """A PDDL world, seen only through the World interface."""

    def __init__(self, world):
        self.goal_names, self.world = world.goal_names, world

    def transitions(self, state):
        return self.world.transitions(state)

    def is_goal(self, state, goal):
        return self.world.is_goal(state, goal)

    def heuristics(self):
        return self.world.heuristics()


def solve(world, state, goal, heuristic, budget=10**6, **options):
    graph = world.new_state_graph()
    return Search(graph).solve(state, goal, graph.table(heuristic, **options), budget)


@pytest.mark.parametrize("seed", range(5))
def test_a_star_finds_the_cheapest_plan(seed):
    world = RandomGraph(seed)
    status, plan = solve(world, 0, 0, lambda node, goal: world.heuristic(node, goal) / 4)
    assert status is Status.GOAL_REACHED
    assert sum(step.cost for step in plan) == pytest.approx(world.heuristic(0, 0))


def test_outcomes_are_explicit():
    world = RandomGraph(0)
    assert solve(world, 0, 1, lambda *_: 0)[0] is Status.DEAD_END
    assert solve(world, 0, 1, "default") == (Status.DEAD_END, [])
    assert solve(world, 0, 0, "default", budget=0) == (Status.BUDGET_SPENT, [])
    assert solve(world, 599, 0, "default") == (Status.GOAL_REACHED, [])


def test_the_nth_selection_ends_the_plan_for_a_budget_of_n():
    graph = RandomGraph(0).new_state_graph()
    search, table = Search(graph), graph.table(lambda *_: 0)
    search.run(graph.index(0), 1, table, 30, noise=1, seed=7)
    plans = [search.plan(entry) for entry in range(31)]
    for budget, plan in enumerate(plans):
        search.run(graph.index(0), 1, table, budget, noise=1, seed=7)
        assert search.plan() == plan


@pytest.mark.parametrize(("env_id", "heuristic"), [("BlockWords", "h_add"), ("DoorsKeysGems", "manhattan")])
def test_search_is_the_same_in_a_compiled_world_and_in_python(env_id, heuristic):
    world, plans = gym.make(f"sips_gym/{env_id}-v0").unwrapped.world, []
    for graph in (world.new_state_graph(), InPython(world).new_state_graph()):
        search = Search(graph)
        search.run(graph.index(world.initial), 2, graph.table(heuristic), 150, noise=1, seed=3)
        plans.append([search.plan(entry) for entry in range(len(search.selections))])
    assert plans[0] == plans[1]
    assert len(plans[0]) > 20


def test_action_costs_count_only_if_asked_for():
    world = load_world(
        """(define (domain trip) (:predicates (halfway) (there)) (:functions (total-cost))
          (:action fly :effect (and (there) (increase (total-cost) 9)))
          (:action walk :effect (and (halfway) (increase (total-cost) 1)))
          (:action walk-on :precondition (halfway) :effect (and (there) (increase (total-cost) 1))))""",
        "(define (problem p) (:domain trip) (:init) (:goal (there)) (:metric minimize (total-cost)))",
    )
    assert len(solve(world, world.initial, 0, "h_max")[1]) == 1
    assert len(solve(world, world.initial, 0, "h_max", action_costs=True)[1]) == 2


@pytest.mark.parametrize(
    ("transitions", "heuristic", "message"),
    [
        ([Transition(0, [1])], 0, "hashable"),
        ([Transition(0, 1, probability=0.5)], 0, "sum to 0.5"),
        ([Transition(0, 1, cost=-1)], 0, "negative cost, -1"),
        ([Transition(0, 1, cost=float("nan"))], 0, "cost nan, which is not a finite number"),
        ([Transition(0, 1, probability=1.000002)], 0, "sum to 1.000002,"),
        ([Transition(0, 1)], float("nan"), "a heuristic must give 0 or more"),
    ],
)
def test_a_faulty_world_is_an_error(transitions, heuristic, message):
    world = RandomGraph(0)
    world.transitions = lambda node: transitions
    with pytest.raises(SipsGymError, match=message):
        solve(world, 0, 0, lambda *_: heuristic)


def test_envs_that_share_a_task_share_its_grounding():
    first, second = (gym.make("sips_gym/BlockWords-v0").unwrapped for _ in range(2))
    assert first.world is second.world
