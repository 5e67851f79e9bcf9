"""A road with a goal at each end, and agents that start in the middle."""

from itertools import pairwise

import numpy as np

from sips_gym import Obstacles

DOMAIN = """(define (domain road) (:predicates (at ?x) (next ?x ?y))
  (:action go :parameters (?x ?y) :precondition (and (at ?x) (next ?x ?y))
    :effect (and (not (at ?x)) (at ?y))))"""
_LINKS = " ".join(f"(next c{n} c{n + 1}) (next c{n + 1} c{n})" for n in range(12))
PROBLEM = f"""(define (problem middle) (:domain road) (:objects {" ".join(f"c{n}" for n in range(13))})
  (:init (at c6) {_LINKS}) (:goal (at c0)))"""
GOALS = ["(at c0)", "(at c12)"]


def walk(moves, goal):
    """An example, from moves of -1 and 1."""
    cells = np.cumsum([6, *moves])
    return DOMAIN, PROBLEM, GOALS, [f"(go c{a} c{b})" for a, b in pairwise(cells)], goal


def walks(count, steadiness, steps=4):
    """Agents each of whose steps leads toward the goal with the same probability."""
    rng = np.random.default_rng(0)
    goals = rng.integers(2, size=count).tolist()
    return [walk(np.where(rng.random(steps) < steadiness, 1, -1) * (2 * goal - 1), goal) for goal in goals]


POINTS = [(-4, 6), (4, 6)]


def feints(count):
    """Paths that set out toward either goal, whichever they end at. Every other one has a map."""
    rng, examples = np.random.default_rng(0), []
    for number in range(count):
        first, goal = rng.integers(2, size=2).tolist()
        turn = 0.5 * np.array(POINTS[first])
        path = np.vstack([np.linspace((0, 0), turn, 5), np.linspace(turn, POINTS[goal], 4)[1:]])
        obstacles = [Obstacles(np.zeros((2, 2)), 8, origin=(-8, -4))] if number % 2 else []
        examples.append((path, POINTS, goal, *obstacles))
    return examples
