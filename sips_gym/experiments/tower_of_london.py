"""People's solutions to Tower of London puzzles, as PDDL plans with candidate goals."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from sips_gym.experiments.cases import PlanCase
from sips_gym.experiments.folders import DataSet, has_fields
from sips_gym.planning.breadth_first import breadth_first
from sips_gym.text import Text
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.records import read_records

Pegs: TypeAlias = tuple[tuple[int, ...], ...]
"""Each peg's balls, from the bottom."""

_FILE = "solutions.jsonl"
_CAPACITIES = (3, 2, 1)
_BALLS = [1, 2, 3]

DATA = DataSet(
    "tower-of-london", (_FILE,), lambda folder: has_fields(folder / _FILE, "person", "start", "goal", "moves")
)

_DOMAIN = Text(
    "<tower-of-london>",
    """(define (domain tower-of-london) (:requirements :typing :equality :negative-preconditions)
      (:types ball peg level)
      (:predicates (at ?b - ball ?p - peg ?l - level) (height ?p - peg ?l - level)
                   (fits ?p - peg ?l - level) (next ?lower ?higher - level))
      (:action move
        :parameters (?b - ball ?from - peg ?top ?below - level ?to - peg ?old ?new - level)
        :precondition (and (not (= ?from ?to)) (at ?b ?from ?top) (height ?from ?top) (next ?below ?top)
                           (height ?to ?old) (next ?old ?new) (fits ?to ?new))
        :effect (and (not (at ?b ?from ?top)) (not (height ?from ?top)) (height ?from ?below)
                     (at ?b ?to ?new) (not (height ?to ?old)) (height ?to ?new))))""",
)


class HumanSolution(NamedTuple):
    """One person's moves on one puzzle."""

    person: int
    case: PlanCase


def read_solutions(folder: Path) -> list[HumanSolution]:
    """Return the solutions. A puzzle's candidates are all the states as far from its start as its goal is."""
    return read_records(folder / _FILE, _solution)


def rows_scored(states: int) -> list[int]:
    """Return the rows that are scored: those after a quarter, half and three quarters of the moves.

    >>> rows_scored(8)
    [2, 4, 5]
    """
    moves = states - 1
    return [max(1, round(moves * quarters / 4)) for quarters in (1, 2, 3)]


def _solution(line: Line) -> HumanSolution:
    start, goal = _pegs(line, "start"), _pegs(line, "goal")
    paths = dict(breadth_first(start, lambda pegs: _moves(pegs).items()))
    # Sorted, so that their order cannot reveal the goal.
    candidates = sorted(pegs for pegs, path in paths.items() if len(path) == len(paths[goal]))
    pegs, actions = start, []
    for move in map(tuple, line.get("moves", list)):
        if move not in (moves := _moves(pegs)):
            raise line.error(f"the move {list(move)} cannot be made from {pegs}")
        actions.append(_action(pegs, *move))
        pegs = moves[move]
    if not actions:
        raise line.error("the solution has no moves")
    goals = tuple(f"(and {_ball_atoms(candidate)})" for candidate in candidates)
    plan = Text(line.where, "\n".join(actions))
    return HumanSolution(
        line.get("person", int), PlanCase(_DOMAIN, _problem(start), goals, plan, candidates.index(goal))
    )


def _pegs(line: Line, field: str) -> Pegs:
    pegs = tuple(map(tuple, line.get(field, list)))
    fit = len(pegs) == len(_CAPACITIES) and all(
        len(p) <= most for p, most in zip(pegs, _CAPACITIES, strict=True)
    )
    if not fit or sorted(itertools.chain(*pegs)) != _BALLS:
        raise line.error(f"{field!r} must put the balls {_BALLS} on pegs that hold {_CAPACITIES}")
    return pegs


def _moves(pegs: Pegs) -> dict[tuple[Any, ...], Pegs]:
    """Return the state after each legal move, by (from peg, to peg)."""
    moves: dict[tuple[Any, ...], Pegs] = {}
    for source, target in itertools.permutations(range(len(pegs)), 2):
        if pegs[source] and len(pegs[target]) < _CAPACITIES[target]:
            after = list(pegs)
            after[source], after[target] = pegs[source][:-1], pegs[target] + pegs[source][-1:]
            moves[source, target] = tuple(after)
    return moves


def _action(pegs: Pegs, source: int, target: int) -> str:
    top, old = len(pegs[source]), len(pegs[target])
    return f"(move b{pegs[source][-1]} p{source} l{top} l{top - 1} p{target} l{old} l{old + 1})"


def _ball_atoms(pegs: Pegs) -> str:
    return " ".join(
        f"(at b{ball} p{peg} l{level})"
        for peg, balls in enumerate(pegs)
        for level, ball in enumerate(balls, 1)
    )


def _problem(start: Pegs) -> Text:
    heights = (f"(height p{peg} l{len(balls)})" for peg, balls in enumerate(start))
    room = (f"(fits p{peg} l{level + 1})" for peg, most in enumerate(_CAPACITIES) for level in range(most))
    return Text(
        "<puzzle>",
        f"""(define (problem puzzle) (:domain tower-of-london)
          (:objects b1 b2 b3 - ball p0 p1 p2 - peg l0 l1 l2 l3 - level)
          (:init (next l0 l1) (next l1 l2) (next l2 l3) {" ".join([*room, *heights])} {_ball_atoms(start)})
          (:goal (and)))""",
    )
