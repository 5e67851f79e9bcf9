"""MiniGrid as a World."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from sips_gym.grids.minigrid import codes
from sips_gym.grids.minigrid.codes import HANDS, with_cell
from sips_gym.grids.minigrid.compiled import rule_arrays
from sips_gym.grids.minigrid.descriptions import LENGTH, describe_subgoals
from sips_gym.grids.minigrid.goals import OPEN_DOOR, PICK_UP, PUT_AT, PUT_NEXT, MiniGridGoal, Stages, Subgoal
from sips_gym.grids.minigrid.heuristic import cheapest_paths, subgoal_arrays
from sips_gym.grids.minigrid.paths import MOVE_ITEM_COST
from sips_gym.grids.minigrid.rules import DONE, Rules
from sips_gym.grids.minigrid.sensor import MiniGridSensor
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.sensor import PartlySeen
from sips_gym.planning.world import Transition, World

Agenda: TypeAlias = tuple[tuple[int, ...], ...]
"""The stages that remain to be done, with each subgoal as its index in the world's `subgoals`."""

MiniGridState: TypeAlias = tuple[int, bytes, tuple[Agenda, ...]]
"""The agent's pose, the cells, and the agenda of each compound goal."""


class MiniGridWorld(World[MiniGridState], PartlySeen):
    """Turning, walking, carrying, doors, boxes and lava. Its actions are MiniGrid's own.

    Args:
        rules: The env's rules.
        goals: The candidate goals.
        stops_at_goal: Whether they are single subgoals, and the env ends as soon as the agent's is achieved.

    Attributes:
        initial_agendas: The agenda of each compound goal at the start of an episode.
    """

    # Several times the true cost. Search adds little to so accurate a heuristic, and layouts seldom recur.
    state_cost = 100.0
    is_worth_listing = False
    overrun_probability = 0.01  # The mission may mean another object with the same appearance.
    description_length = LENGTH

    def __init__(self, rules: Rules, goals: Sequence[MiniGridGoal], *, stops_at_goal: bool = False) -> None:
        self.rules, self.goals, self.stops_at_goal = rules, tuple(goals), stops_at_goal
        self.goal_names = tuple(goal.name for goal in goals)
        indices: dict[Subgoal, int] = {}

        def agenda(stages: Stages) -> Agenda:
            return tuple(tuple(indices.setdefault(each, len(indices)) for each in stage) for stage in stages)

        self._alternatives = [list(map(agenda, goal.alternatives)) for goal in goals]
        self.subgoals = tuple(indices)
        self._rule_arrays = rule_arrays(rules, MOVE_ITEM_COST)
        self._subgoal_arrays = subgoal_arrays(self.subgoals)
        compound = [index for index, goal in enumerate(goals) if goal.is_compound]
        self._agenda_index = {goal: index for index, goal in enumerate(compound)}
        self.initial_agendas = tuple(self._alternatives[goal][0] for goal in compound)
        has_predicates = any(goal.predicate for goal in goals)
        self._goals_are_subgoals = len(indices) == len(goals) and not compound and not has_predicates

    def transitions(self, state: MiniGridState) -> list[Transition]:
        pose, cells, agendas = state
        moves = self.rules.moves(pose, cells)
        if not agendas:
            return [Transition(action, (to, after, agendas)) for action, to, after in moves]
        steps = {action: self.successor(state, to, after) for action, to, after in moves}
        # If the agent starts out facing what it should go to, even an action with no effect achieves that.
        if moves and (idle := self.successor(state, pose, cells)) != state:
            steps = {action: steps.get(action, idle) for action in range(DONE + 1)}
        return [Transition(action, after) for action, after in steps.items()]

    def successor(self, state: MiniGridState, pose: int, cells: bytes) -> MiniGridState:
        """Return the state after a step that leads to a pose and cells, with its agendas updated."""
        _, before, agendas = state
        if not agendas:
            return pose, cells, agendas
        done = {n for n, each in enumerate(self.subgoals) if self.rules.achieves(each, before, pose, cells)}
        return pose, cells, tuple(_remaining(agenda, done) for agenda in agendas) if done else agendas

    def is_goal(self, state: MiniGridState, goal: int) -> bool:
        pose, cells, agendas = state
        if goal in self._agenda_index:
            return not agendas[self._agenda_index[goal]]
        _, alternatives, predicate = self.goals[goal]
        return predicate(pose, cells) if predicate else self.rules.holds(alternatives[0][0][0], pose, cells)

    def heuristic(self, state: MiniGridState, goal: int) -> float:
        return float(self._estimate(state)[goal])

    def heuristics(self) -> Mapping[str, Callable[[MiniGridState], Floats]]:
        return {"default": self._estimate}

    def describe_goals(self, state: MiniGridState) -> Floats:
        """Describe each goal by the next of its subgoals."""
        agendas = [next(iter(self._agendas(state, goal)), ()) for goal in range(len(self.goals))]
        subgoals = [self.subgoals[agenda[0][0]] if agenda else None for agenda in agendas]
        return describe_subgoals(subgoals, self.rules, state[0], state[1])

    def new_sensor(self) -> MiniGridSensor:
        next_subgoals = None if self._goals_are_subgoals else self._next_subgoals
        return MiniGridSensor(self.rules, self._subgoal_arrays, next_subgoals)

    def _next_subgoals(self, state: MiniGridState) -> list[list[int]]:
        """Return, for each goal, the first subgoals that remain of each of its alternatives."""

        def remains(index: int) -> bool:
            subgoal = self.subgoals[index]
            return subgoal.must_redo or subgoal.verb == PUT_AT or not self.rules.holds(subgoal, *state[:2])

        def first(agenda: Agenda) -> list[int]:
            return next(filter(None, (list(filter(remains, stage)) for stage in agenda)), [])

        goals = range(len(self.goals))
        return [[index for agenda in self._agendas(state, goal) for index in first(agenda)] for goal in goals]

    def _agendas(self, state: MiniGridState, goal: int) -> Sequence[Agenda]:
        """Return what remains of each of a goal's alternatives."""
        return (
            [state[2][self._agenda_index[goal]]] if goal in self._agenda_index else self._alternatives[goal]
        )

    def _estimate(self, state: MiniGridState) -> Floats:
        pose, cells, _ = state
        if self._goals_are_subgoals:
            paths = cheapest_paths(self._rule_arrays, self._subgoal_arrays, pose, cells)
            return paths["cost"]  # type: ignore[no-any-return]
        cache: dict[tuple[int, bytes], Records] = {}
        costs = np.zeros(len(self.goals))
        for goal in range(len(self.goals)):
            if not self.is_goal(state, goal):
                agendas = self._agendas(state, goal)
                cost = min((self._cost(agenda, pose, cells, cache) for agenda in agendas), default=math.inf)
                if cost == math.inf and self.goals[goal].predicate and not self.rules.has_ended(pose, cells):
                    cost = len(self.rules.ahead)  # A predicate may have alternatives that were not found.
                costs[goal] = max(cost, 1.0)
        return costs

    def _cost(
        self, agenda: Agenda, pose: int, cells: bytes, cache: dict[tuple[int, bytes], Records]
    ) -> float:
        """Return an agenda's cost in its best order, if each subgoal in turn takes its own cheapest path."""
        if not agenda:
            return 0.0
        if (pose, cells) not in cache:
            cache[pose, cells] = cheapest_paths(self._rule_arrays, self._subgoal_arrays, pose, cells)
        best = math.inf
        for subgoal in agenda[0]:
            path = cache[pose, cells][subgoal]
            cost = float(path["cost"])
            if cost < best and (rest := _remaining(agenda, {subgoal})):
                after = self._cells_after(self.subgoals[subgoal], path, cells) if cost else cells
                cost += self._cost(rest, int(path["pose"]), after, cache)
            best = min(best, cost)
        return best

    def _cells_after(self, subgoal: Subgoal, path: Records, cells: bytes) -> bytes:
        """Approximate the cells after a subgoal. An item that is picked up swaps places with the one held."""
        if path["source"] >= 0:
            cells = with_cell(cells, path["source"], cells[HANDS], path["held"])
        ahead = self.rules.ahead[path["pose"]]
        front, held = cells[ahead], cells[HANDS]
        if subgoal.verb == OPEN_DOOR:
            return with_cell(cells, ahead, codes.opened(front), held)
        if subgoal.verb == PICK_UP:
            items = [code for code in (front, codes.CONTENT[front]) if codes.MASK[code] & subgoal.target]
            return with_cell(cells, ahead, held, items[0]) if items else cells
        if subgoal.verb in (PUT_NEXT, PUT_AT) and (front == codes.EMPTY or front in codes.ITEMS):
            return with_cell(cells, ahead, held, front)
        return cells


def _remaining(agenda: Agenda, done: set[int]) -> Agenda:
    """Return an agenda without some achieved subgoals. As in BabyAI, one step can finish several stages."""
    while agenda and not done.isdisjoint(agenda[0]):
        if stage := tuple(subgoal for subgoal in agenda[0] if subgoal not in done):
            return stage, *agenda[1:]
        agenda = agenda[1:]
    return agenda
