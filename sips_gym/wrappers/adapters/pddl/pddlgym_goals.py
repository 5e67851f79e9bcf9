"""Candidate goals for the problems of a PDDLGym env."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sips_gym import cache
from sips_gym.errors import SipsGymError
from sips_gym.pddl import syntax
from sips_gym.pddl.formulas import conjuncts
from sips_gym.pddl.grounding.grounder import ground
from sips_gym.pddl.reader import read_goals, read_problem
from sips_gym.pddl.spelling import spell_formula
from sips_gym.pddl.syntax import Goal, Problem
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.warning import warnings_withheld
from sips_gym.wrappers.adapters.goals import named_goals

DEFAULT_GOALS = 8  # the most candidates for a problem, if the user gives none
_DRAWS = 64  # of each kind of variant, since many are repeats, unreachable or true already
_ARGUMENT = re.compile(r"(?<=[^-] )[^\s()]+")


class ProblemWorlds:
    """Grounds each problem with its candidate goals when it is first drawn."""

    def __init__(self, domain: Path, problems: Mapping[int, Path], goals: Any) -> None:
        self._domain, self._problems = domain, problems
        self._formulas: dict[str, str] | None = None
        if goals is not None:
            is_single = isinstance(goals, str) or hasattr(goals, "pddl_str")
            named = named_goals([goals] if is_single else goals, _formula)
            self._formulas = {name: _formula(goal) for name, goal in named.items()}
            self._check(self._formulas.values())

    def of(self, index: int) -> PDDLWorld:
        """Return the world of a problem."""
        texts = self._domain.read_bytes(), self._problems[index].read_bytes()
        goals = None if self._formulas is None else tuple(self._formulas.items())
        return cache.kept((ProblemWorlds, texts, goals), lambda: self._ground(self._read(index)))

    def _read(self, index: int) -> Problem:
        with warnings_withheld():
            return read_problem(self._domain, self._problems[index])

    def _check(self, formulas: Iterable[str]) -> None:
        """Raise for a goal that makes sense in none of the problems."""
        invalid = list(formulas)
        for index in self._problems:
            problem = self._read(index)
            if not (invalid := [formula for formula in invalid if _parsed(formula, problem) is None]):
                return
        read_goals(invalid[:1], problem)

    def _ground(self, problem: Problem) -> PDDLWorld:
        if self._formulas is None:
            return _with_distractors(problem)
        goals = [Goal(name, _parsed(text, problem) or syntax.Or(())) for name, text in self._formulas.items()]
        return PDDLWorld(ground(problem, goals))


def _formula(goal: Any) -> str:
    """Write a formula, a PDDLGym literal or conjunction, or a list of them, as PDDL on one line."""
    if isinstance(goal, str) or hasattr(goal, "pddl_str"):
        return " ".join((goal if isinstance(goal, str) else goal.pddl_str()).split())
    if isinstance(goal, Iterable):
        return _conjunction(map(_formula, goal))
    raise SipsGymError(f'a goal is a formula such as "(on a b)", or PDDLGym literals, not {goal!r}')


def _conjunction(parts: Iterable[str]) -> str:
    ordered = sorted(set(parts))
    return ordered[0] if len(ordered) == 1 else f"(and {' '.join(ordered)})"


def _parsed(formula: str, problem: Problem) -> syntax.Formula | None:
    """Parse a goal, or return None if it names objects that the problem lacks."""
    try:
        return read_goals([formula], problem)[0].formula
    except SipsGymError:
        return None


def _with_distractors(problem: Problem) -> PDDLWorld:
    """Return a world whose goals are the problem's, and variants that are reachable and do not hold yet."""
    own, *others = _variants(problem)
    with warnings_withheld():
        task = ground(problem, read_goals([own, *others], problem))
    world = PDDLWorld(task)
    costs = world.heuristics()["default"](world.initial)
    usable = [n for n in range(1, len(costs)) if costs[n] < math.inf and not world.is_goal(world.initial, n)]
    kept = sorted([0, *usable][:DEFAULT_GOALS], key=lambda n: task.goals[n].name)
    return world.with_goals(kept)


def _variants(problem: Problem) -> list[str]:
    """Return the problem's goal, then the same with objects permuted by type, then subsets of it."""
    parts = [spell_formula(part) for part in conjuncts(read_goals(None, problem)[0].formula)]
    effects = syntax.walk(*(effect for action in problem.domain.actions for effect in action.effects))
    changing = {effect.atom.name for effect in effects if isinstance(effect, syntax.Add | syntax.Delete)}
    # An untyped domain gives types by static facts, such as (ball b1).
    tags = {atom for atom in problem.initial.atoms if len(atom) == 2 and atom[0] not in changing}
    by_type = defaultdict(list)
    for name, types in problem.objects.items():
        if isinstance(name, str):
            by_type[types, frozenset(tag for tag, thing in tags if thing == name)].append(name)
    rng, found = np.random.default_rng(0), [_conjunction(parts)]
    for _ in range(_DRAWS):
        names = {
            a: str(b) for same in by_type.values() for a, b in zip(same, rng.permutation(same), strict=True)
        }
        found.append(_conjunction(_rename(part, names) for part in parts))
    for chosen in rng.random((_DRAWS, len(parts))) < 0.5:
        found += [_conjunction(itertools.compress(parts, chosen))] if chosen.any() else []
    return list(dict.fromkeys(found))


def _rename(formula: str, names: Mapping[str, str]) -> str:
    return _ARGUMENT.sub(lambda word: names.get(word[0], word[0]), formula)
