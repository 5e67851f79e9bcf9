"""A ground PDDL task as a World."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Self, SupportsIndex

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.jit import kernel
from sips_gym.jit.direct import direct
from sips_gym.pddl import syntax
from sips_gym.pddl.grounding.grounder import collector_paused
from sips_gym.pddl.literals import literal_of
from sips_gym.pddl.task import Task
from sips_gym.planning.arrays import Floats, Row, indices, read_only
from sips_gym.planning.compiled.compiler import compile_dynamics
from sips_gym.planning.compiled.descriptions import describe
from sips_gym.planning.compiled.dynamics import (
    Dynamics,
    apply_branch,
    find_applicable,
    goal_holds,
    new_scratch,
)
from sips_gym.planning.compiled.heuristics import FF, MANHATTAN, MAZE, METHODS, OPTIMISTIC, Method, estimate
from sips_gym.planning.compiled.layout import Layout, unpack
from sips_gym.planning.compiled.locations import Locations
from sips_gym.planning.compiled.relaxation import Relaxation, relax
from sips_gym.planning.compiled.task import CompiledTask, new_compiled_task
from sips_gym.planning.pddl_graph import PDDLGraph
from sips_gym.planning.world import Features, Transition, World

_BYTES_PER_OPERATOR = 750  # as measured on a task of two million

_find_applicable, _apply_branch = direct(find_applicable), direct(apply_branch)


class PDDLWorld(World[bytes]):
    """A ground task, whose states are packed into bytes. Search runs on it without leaving compiled code.

    Attributes:
        initial: The problem's initial state.
        action_names: Each action in PDDL, by id.
    """

    has_optional_costs = True
    is_immutable = True
    max_listed_states = 1_000_000
    _origin: tuple[World[bytes], list[int]] | None = None

    def __init__(self, task: Task) -> None:
        self.task = task
        self.goal_names = tuple(goal.name for goal in task.goals)
        self.action_names = tuple(map(syntax.spell, task.actions))
        self.action_ids = {label: number for number, label in enumerate(task.actions)}
        with collector_paused():
            self.dynamics = compile_dynamics(task)
        self.layout = Layout(task, self.dynamics)
        self.initial = self.encode(task.problem.initial)
        self.description_length = 2 * len(self.layout.view.facts)
        self.state_cost = 0.5 + 0.015 * len(task.operators)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.task,)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        """Pickle a result of `with_goals` as that call, so that the copy has the same relaxed task."""
        return (type(self).with_goals, self._origin) if self._origin else self.__reduce__()

    def __deepcopy__(self, memo: object) -> PDDLWorld:
        return self

    def encode(self, state: syntax.State) -> bytes:
        """Pack a state that is given as atoms and values."""
        return self.layout.encode(state)

    def decode(self, state: bytes) -> syntax.State:
        """Return a state's atoms and values, such as `("on", "a", "b")` and `{("fuel",): 3.0}`."""
        return self.layout.decode(state)

    def row(self, state: bytes) -> Row:
        """Return a state as the row of 64-bit words that kernels take, or raise if it is not one."""
        fits = isinstance(state, bytes) and len(state) == len(self.initial)
        # Kernels do not check bounds, so a bit beyond the last fact must not reach them.
        if not fits or int.from_bytes(state[: 8 * self.dynamics.fact_words], "little") >> len(
            self.task.facts
        ):
            raise SipsGymError(f"{state!r:.60} is not a state of this task: use env.state or world.encode")
        return unpack(state)

    def transitions(self, state: bytes) -> list[Transition]:
        before, after, dynamics = self.row(state), self.row(state), self.dynamics
        scratch = new_scratch(dynamics)
        operators = dynamics.operators[scratch.applicable[: _find_applicable(dynamics, scratch, before)]]
        found = []
        for action, _, first, end in operators.tolist():
            for branch in range(first, end):
                cost = _apply_branch(dynamics, scratch, before, branch, after)
                probability = float(dynamics.branches["probability"][branch])
                found.append(Transition(action, after.tobytes(), cost, probability))
        return found

    def is_goal(self, state: bytes, goal: int) -> bool:
        return _is_goal(self.dynamics, self.row(state), range(len(self.goal_names))[goal])

    def heuristic(self, state: bytes, goal: int) -> float:
        return float(self._estimate("default", state)[goal])

    def heuristics(self) -> Mapping[str, Callable[[bytes], Floats]]:
        return {name: partial(self._estimate, name) for name in METHODS if self.offers(name)}

    def features(self, state: bytes) -> Features:
        return Features(*self.layout.features(state))

    def describe_goals(self, state: bytes) -> Floats:
        """Return, for each observed fact, whether each goal names it and how relevant it is to that goal."""
        method = self.method("h_add", unit_costs=True)
        return describe(self.new_compiled_task(), method, self.row(state), self.layout.view.facts)

    def offers(self, heuristic: str) -> bool:
        """Tell whether the task has a heuristic: "manhattan" and "maze" need it to have locations."""
        if METHODS.get(heuristic) == MANHATTAN:
            return self._locations.coordinates is not None
        return len(self._locations.literals) > 0 if METHODS.get(heuristic) == MAZE else heuristic in METHODS

    def method(self, heuristic: str, unit_costs: bool) -> Method:
        """Return what the kernels need to compute a heuristic that the task offers."""
        code = METHODS[heuristic]
        if code in (MANHATTAN, MAZE):
            distances = self._locations.distances(manhattan=code == MANHATTAN)
            return Method(code, unit_costs, self._locations.literals, distances)
        return Method(code, unit_costs)

    def standard_name(self, heuristic: str) -> str:
        """Return one name for all the heuristics that are the same on this task, so they share estimates."""
        code = METHODS[heuristic]
        if code == OPTIMISTIC and not len(self._relaxed.consumables):
            code = FF
        return next(name for name in METHODS if METHODS[name] == code)

    def with_goals(self, goals: Sequence[int]) -> Self:
        """Return the same task with only some of its goals, in the order given. Nothing is ground again."""
        part = object.__new__(type(self))
        vars(part).update(vars(self), _relaxed=self._relaxed, _locations=self._locations)
        part.task = dataclasses.replace(
            self.task,
            goals=tuple(self.task.goals[goal] for goal in goals),
            goal_conditions=tuple(self.task.goal_conditions[goal] for goal in goals),
        )
        part.goal_names = tuple(self.goal_names[goal] for goal in goals)
        part.dynamics = read_only(self.dynamics._replace(goals=self.dynamics.goals[list(goals)]))
        whole, numbers = self._origin or (self, range(len(self.goal_names)))
        part._origin = whole, [numbers[goal] for goal in goals]
        return part

    def with_all_goals(self) -> tuple[World[bytes], list[int] | slice]:
        return self._origin or super().with_all_goals()

    def toward_action(self, action: int) -> Self:
        operators = self.dynamics.operators
        conditions = operators["condition"][operators["action"] == action]
        return self._with_dynamics(self.dynamics._replace(goals=conditions)) if len(conditions) else self

    def toward_state(self, state: bytes) -> Self:
        dynamics, facts = self.dynamics, len(self.task.facts)
        truths = np.unpackbits(self.row(state).view(np.uint8), count=facts, bitorder="little")
        literals = np.append(
            dynamics.literals, indices(literal_of(fact, bool(truth)) for fact, truth in enumerate(truths))
        )
        starts = np.append(dynamics.condition_starts, indices([len(literals)]))
        goals = indices([len(starts) - 2])
        return self._with_dynamics(dynamics._replace(goals=goals, condition_starts=starts, literals=literals))

    def _with_dynamics(self, dynamics: Dynamics) -> Self:
        """Swap in other goals. The relaxed task is reused, so estimates ignore facts irrelevant to it."""
        world = self.with_goals([0] * len(dynamics.goals))
        world.dynamics, world._origin = read_only(dynamics), None
        return world

    def new_compiled_task(self) -> CompiledTask:
        """Return the task's arrays, with scratch arrays for one thread."""
        return new_compiled_task(self.dynamics, self._relaxed)

    def new_state_graph(self) -> PDDLGraph:
        return PDDLGraph(self)

    def listing_start(self, state: bytes) -> bytes:
        return self.initial

    @property
    def nbytes(self) -> int:
        """An estimate of the memory in use."""
        return _BYTES_PER_OPERATOR * len(self.task.operators)

    @cached_property
    def _relaxed(self) -> Relaxation:
        return relax(self.task)  # on first use, since stepping does not need it

    @cached_property
    def _locations(self) -> Locations:
        return Locations(self.task, unpack(self.initial))

    def _estimate(self, heuristic: str, state: bytes) -> Floats:
        estimates = np.zeros(len(self.goal_names), np.float32)
        estimate(self.new_compiled_task(), self.method(heuristic, True), self.row(state), estimates)
        return estimates.astype(np.float64)


@kernel
def _is_goal(dynamics: Dynamics, row: Row, goal: int) -> bool:
    return goal_holds(dynamics, row, goal)
