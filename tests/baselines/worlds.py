"""Tiny worlds, and plain versions of the algorithms to check the compiled ones against."""

import heapq
import math

import numpy as np

from sips_gym.observers import make_observer
from sips_gym.planning.loading import load_world
from sips_gym.planning.values.backups import DISCOUNT, Objective
from sips_gym.planning.values.estimates import CostSearch
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import Transition, World

LEFT, RIGHT = 0, 1
WALK, JUMP = 0, 1


class Corridor(World):
    """Cells 0 to `last`. Higher cells slide down, so only a helper can put the agent there."""

    goal_names = ("left end", "right end")

    def __init__(self, last=4):
        self.last = last
        self.calls = 0

    def transitions(self, cell):
        self.calls += 1
        if cell > self.last:
            return [Transition(LEFT, cell - 1), Transition(RIGHT, cell)]
        return [Transition(LEFT, max(cell - 1, 0)), Transition(RIGHT, min(cell + 1, self.last))]

    def is_goal(self, cell, goal):
        return cell == (0, self.last)[goal]

    def heuristic(self, cell, goal):
        return abs(cell - (0, self.last)[goal])


class Chasm(World):
    """From the edge, walk three steps home by the bridge, or jump: home, still there, or into the pit."""

    goal_names = ("home", "bridge")

    def transitions(self, place):
        return {
            "edge": [
                Transition(WALK, "bridge"),
                Transition(JUMP, "home", 1, 0.7),
                Transition(JUMP, "edge", 1, 0.2),
                Transition(JUMP, "pit", 1, 0.1),
            ],
            "bridge": [Transition(WALK, "path")],
            "path": [Transition(WALK, "home")],
        }.get(place, [])

    def is_goal(self, place, goal):
        return place == self.goal_names[goal]


class Tangle(World):
    """A random graph with unequal costs, dead ends and, if asked for, chance."""

    goal_names = ("a", "b", "c")

    def __init__(self, seed, outcomes, size=25):
        rng = np.random.default_rng(seed)
        self.table = [
            [
                Transition(action, int(rng.integers(size)), float(rng.integers(1, 5)), float(chance))
                for action in range(0 if state % 9 == 8 else 3)
                for chance in rng.dirichlet(np.ones(rng.integers(outcomes) + 1))
            ]
            for state in range(size)
        ]

    def transitions(self, state):
        return self.table[state]

    def is_goal(self, state, goal):
        return state == 5 + 6 * goal


BLOCKS = """
(define (domain blocks) (:requirements :strips :action-costs)
  (:predicates (on ?x ?y) (down ?x) (clear ?x) (held ?x) (free)) (:functions (total-cost))
  (:action lift :parameters (?x) :precondition (and (free) (clear ?x) (down ?x))
    :effect (and (held ?x) (not (free)) (not (clear ?x)) (not (down ?x)) (increase (total-cost) 3)))
  (:action drop :parameters (?x) :precondition (held ?x)
    :effect (and (free) (clear ?x) (down ?x) (not (held ?x)) (increase (total-cost) 2.5)))
  (:action put :parameters (?x ?y) :precondition (and (held ?x) (clear ?y))
    :effect (and (free) (clear ?x) (on ?x ?y) (not (held ?x)) (not (clear ?y)) (increase (total-cost) 1)))
  (:action take :parameters (?x ?y) :precondition (and (free) (clear ?x) (on ?x ?y))
    :effect (and (held ?x) (clear ?y) (not (free)) (not (clear ?x)) (not (on ?x ?y)))))
"""
LAMPS = """
(define (domain lamps) (:requirements :adl :derived-predicates :numeric-fluents)
  (:predicates (lit ?x) (next ?x ?y) (dark)) (:functions (charge))
  (:derived (dark) (forall (?x) (not (lit ?x))))
  (:action flip :parameters (?x) :precondition (>= (charge) 1)
    :effect (and (decrease (charge) 1) (when (lit ?x) (not (lit ?x))) (when (not (lit ?x)) (lit ?x))
      (forall (?y) (when (next ?x ?y) (lit ?y)))))
  (:action rest :parameters () :precondition (and (dark) (< (charge) 4)) :effect (increase (charge) 1)))
"""
COINS = """
(define (domain coins) (:requirements :strips :probabilistic-effects) (:predicates (heads ?x))
  (:action toss :parameters (?x) :effect (probabilistic 0.5 (heads ?x))))
"""


def blocks():
    problem = """(define (problem p) (:domain blocks) (:objects a b c d)
      (:init (free) (on c a) (down a) (down b) (down d) (clear c) (clear b) (clear d) (= (total-cost) 0))
      (:goal (free)) (:metric minimize (total-cost)))"""
    goals = ["(and (on a b) (on b c) (on c d))", "(and (on d c) (on c b))", "(and (on a b) (on b a))"]
    return load_world(BLOCKS, problem, goals)


def lamps():
    problem = """(define (problem p) (:domain lamps) (:objects a b c d)
      (:init (lit a) (next a b) (next b c) (next b d) (= (charge) 4)) (:goal (dark)))"""
    goals = ["(dark)", "(and (lit c) (lit d) (not (lit b)))", "(or (and (lit a) (lit c)) (< (charge) 1))"]
    return load_world(LAMPS, problem, goals)


def coins():
    problem = "(define (problem p) (:domain coins) (:objects a b) (:init) (:goal (heads a)))"
    return load_world(COINS, problem, ["(heads a)", "(and (heads a) (heads b))"])


def reachable(world, start):
    states = [start]
    for state in states:
        states += [s for s in dict.fromkeys(t.state for t in world.transitions(state)) if s not in states]
    return states


def plain_q(world, start, goal, discount):
    """Textbook value iteration: a reward of 1 for each step that ends at the goal, which is absorbing."""
    steps = {state: list(world.transitions(state)) for state in reachable(world, start)}
    at_goal = {state: world.is_goal(state, goal) for state in steps}
    values = dict.fromkeys(steps, 0.0)
    for _ in range(300):
        q = {state: {} for state in steps}
        for state in steps:
            for action, target, _, chance in steps[state]:
                worth = chance * (at_goal[target] + discount * values[target])
                q[state][action] = q[state].get(action, 0) + worth
        values = {s: 1 + discount * values[s] if at_goal[s] else max(q[s].values(), default=0) for s in steps}
    return q


def plain_cost(world, start, goal, unit_costs=False):
    """Dijkstra's algorithm."""
    frontier, closed = [(0.0, start)], set()
    while frontier:
        cost, state = heapq.heappop(frontier)
        if world.is_goal(state, goal):
            return cost
        if state not in closed:
            closed.add(state)
            for step in world.transitions(state):
                heapq.heappush(frontier, (cost + (1 if unit_costs else step.cost), step.state))
    return math.inf


def wander(world, state, length, seed):
    """Return random steps."""
    rng, steps = np.random.default_rng(seed), []
    while len(steps) < length and (options := list(world.transitions(state))):
        steps.append(options[rng.integers(len(options))])
        state = steps[-1].state
    return steps


def watched(world, settings, start, steps=(), prior=None):
    """Return an observer that has seen some (action, state) steps."""
    observer = make_observer(world, settings, prior=prior)
    observer.reset(start)
    for step in steps:
        observer.update(*step[:2])
    return observer


def softmax(scores):
    weights = np.exp(np.subtract(scores, max(scores)))
    return weights / weights.sum()


def cost_search(world, unit_costs=True):
    return CostSearch(Workspace(world), Objective(DISCOUNT, unit_costs))
