"""MiniGrid as a World."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from sips_gym.planning.arrays import Records
from sips_gym.planning.world import Floats, Transition, World
from sips_gym.wrappers.adapters.minigrid.cells import BIT, CONTENT, EMPTY, HANDS, ITEMS, LOOK, OPEN, changed
from sips_gym.wrappers.adapters.minigrid.descriptions import LENGTH, describe_tasks
from sips_gym.wrappers.adapters.minigrid.estimates import board_of, cheapest_ways
from sips_gym.wrappers.adapters.minigrid.rules import DONE, Rules
from sips_gym.wrappers.adapters.minigrid.tasks import OPEN_DOOR, PICK_UP, PUT_AT, PUT_NEXT, Goal, Task

Route: TypeAlias = tuple[tuple[int, ...], ...]
"""Stages of tasks, each by its place in the world's `tasks`."""

State: TypeAlias = tuple[int, bytes, tuple[Route, ...]]
"""The agent's pose, the cells, and what is left of each goal that is a mission of several parts."""


class MiniGridWorld(World[State]):
    """Turning, walking, carrying, doors, boxes and lava. Its actions are MiniGrid's own.

    Args:
        rules: The env's rules.
        goals: The candidate goals.
        stops_at_goal: Whether they are single tasks, and the env ends as soon as the agent's is done.

    Attributes:
        missions: What is left of each mission at the start of an episode.
    """

    # Several times the true cost. Search adds little to so sharp a heuristic, and layouts seldom recur.
    state_cost = 100.0
    is_worth_listing = False
    overrun_probability = 0.01  # The mission may mean another object that looks the same.
    description_length = LENGTH

    def __init__(self, rules: Rules, goals: Sequence[Goal], *, stops_at_goal: bool = False) -> None:
        self.rules, self.goals, self.stops_at_goal = rules, tuple(goals), stops_at_goal
        self.goal_names = tuple(goal.name for goal in goals)
        places: dict[Task, int] = {}
        self._routes = [
            [
                tuple(tuple(places.setdefault(t, len(places)) for t in stage) for stage in r)
                for r in goal.routes
            ]
            for goal in goals
        ]
        self.tasks = tuple(places)
        self._board = board_of(rules, self.tasks)
        with_parts = [index for index, goal in enumerate(goals) if goal.is_mission]
        self._mission_of = {goal: place for place, goal in enumerate(with_parts)}
        self.missions = tuple(self._routes[goal][0] for goal in with_parts)
        self._goals_are_tasks = (
            len(places) == len(goals) and not with_parts and not any(g.test for g in goals)
        )

    def transitions(self, state: State) -> list[Transition]:
        pose, cells, left = state
        moves = self.rules.moves(pose, cells)
        if not left:
            return [Transition(action, (to, after, left)) for action, to, after in moves]
        steps = {action: self.after(state, to, after) for action, to, after in moves}
        # An agent that starts before what it should go to has done so once it takes any step on the spot.
        if moves and (idle := self.after(state, pose, cells)) != state:
            steps = {action: steps.get(action, idle) for action in range(DONE + 1)}
        return [Transition(action, after) for action, after in steps.items()]

    def after(self, state: State, pose: int, cells: bytes) -> State:
        """Return the state after a step that leads to a pose and cells."""
        _, before, left = state
        if not left:
            return pose, cells, left
        done = {n for n, task in enumerate(self.tasks) if self.rules.accomplishes(task, before, pose, cells)}
        return pose, cells, tuple(_without(route, done) for route in left) if done else left

    def is_goal(self, state: State, goal: int) -> bool:
        pose, cells, left = state
        if goal in self._mission_of:
            return not left[self._mission_of[goal]]
        _, routes, test = self.goals[goal]
        return test(pose, cells) if test else self.rules.holds(routes[0][0][0], pose, cells)

    def heuristic(self, state: State, goal: int) -> float:
        return float(self._estimate(state)[goal])

    def heuristics(self) -> Mapping[str, Callable[[State], Floats]]:
        return {"default": self._estimate}

    def describe_goals(self, state: State) -> Floats:
        """Describe each goal by the next of its tasks."""
        routes = [next(iter(self._routes_left(state, goal)), ()) for goal in range(len(self.goals))]
        tasks = [self.tasks[route[0][0]] if route else None for route in routes]
        return describe_tasks(tasks, self.rules, state[0], state[1])

    def _routes_left(self, state: State, goal: int) -> Sequence[Route]:
        return [state[2][self._mission_of[goal]]] if goal in self._mission_of else self._routes[goal]

    def _estimate(self, state: State) -> Floats:
        pose, cells, _ = state
        if self._goals_are_tasks:
            return cheapest_ways(self._board, pose, cells)["cost"]  # type: ignore[no-any-return]
        priced: dict[tuple[int, bytes], Records] = {}
        costs = np.zeros(len(self.goals))
        for goal in range(len(self.goals)):
            if not self.is_goal(state, goal):
                routes = self._routes_left(state, goal)
                cost = min((self._cost(route, pose, cells, priced) for route in routes), default=math.inf)
                if cost == math.inf and self.goals[goal].test and not self.rules.has_ended(pose, cells):
                    cost = len(self.rules.ahead)  # A predicate may have routes that were not found.
                costs[goal] = max(cost, 1.0)
        return costs

    def _cost(self, route: Route, pose: int, cells: bytes, priced: dict[tuple[int, bytes], Records]) -> float:
        """Return the cost of a route, for an agent that does each task in the way that is cheapest then."""
        if not route:
            return 0.0
        if (pose, cells) not in priced:
            priced[pose, cells] = cheapest_ways(self._board, pose, cells)
        best = math.inf
        for task in route[0]:
            way = priced[pose, cells][task]
            cost = float(way["cost"])
            if cost < best and (rest := _without(route, {task})):
                after = self._cells_after(self.tasks[task], way, cells) if cost else cells
                cost += self._cost(rest, int(way["pose"]), after, priced)
            best = min(best, cost)
        return best

    def _cells_after(self, task: Task, way: Records, cells: bytes) -> bytes:
        """Return roughly the cells after a task. What is put down is swapped for what is taken."""
        if way["source"] >= 0:
            cells = changed(cells, way["source"], cells[HANDS], way["held"])
        ahead = self.rules.ahead[way["pose"]]
        front, held = cells[ahead], cells[HANDS]
        if task.verb == OPEN_DOOR:
            return changed(cells, ahead, 6 * OPEN + front % 6, held)
        if task.verb == PICK_UP:
            item = next((code for code in (front, CONTENT[front]) if BIT[code] & task.subject), None)
            return cells if item is None else changed(cells, ahead, held, item)
        if task.verb in (PUT_NEXT, PUT_AT) and (front == EMPTY or 0 <= LOOK[front] < ITEMS):
            return changed(cells, ahead, held, front)
        return cells


def _without(route: Route, done: set[int]) -> Route:
    """Return what is left of a route after some tasks. As in BabyAI, one step can finish several stages."""
    while route and not done.isdisjoint(route[0]):
        if stage := tuple(task for task in route[0] if task not in done):
            return stage, *route[1:]
        route = route[1:]
    return route
