"""Finds the plans that stand for all that an agent might follow toward a goal.

Plans drawn with no regard to the sample show what is usual for the goal. They would rarely include the
plan that the sample came from, so others are sought with its help: by making its actions cheap, and by
carrying its actions out in order and going on from there.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sips_gym.pddl.task import COST, Branch, Task
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.search import Search, Status
from sips_gym.planning.world import Transition

Plan = tuple[int, ...]

UNKNOWN_STEP = -1
"""Stands in a plan for a step that the heuristic counts on, but that search did not get to."""

_FREE_PLANS, _GUIDED_PLANS = 16, 2  # the most for a goal
_SEEN_COST = 0.2  # of an action in the sample, where any other costs 1
_GREED, _NOISE = 1.5, 0.25  # plans then differ, and are a step or two longer than they need be
_HASTY_GREED, _HASTY_EXPANSIONS = 5.0, 4  # for each step still expected, once the effort is spent
_MOST_STEPS_LEFT = 300  # A numeric goal can be estimated at a million steps.
# Effort is counted in successors times the world's `state_cost`, which comes to roughly microseconds.
_SEARCH_EFFORT = 25_000  # the most for one search
_VARIETY_EFFORT = 100_000  # shared among the goals: one that has spent its share draws no further plan
_BRIDGE_EXPANSIONS = (0, 4, 100)  # A long bridge crosses a long gap, but may lead off to a spurious action.


class Proposals:
    """Plans for each goal of a task. The sample's actions must be ids of the task."""

    def __init__(self, world: PDDLWorld, sample: Sequence[int], seed: int) -> None:
        seen, goals = list(dict.fromkeys(sample)), len(world.goal_names)
        self._start = world.initial
        self._free = _Planner(world, goals, seed, action_costs=False)
        self._guided = _Planner(PDDLWorld(_guided_task(world.task, seen)), goals, seed, action_costs=True)
        self._readiness = {action: goals + number for number, action in enumerate(seen)}
        self._stems = list(dict.fromkeys(self._follow(sample, budget) for budget in _BRIDGE_EXPANSIONS))

    def plans(self, goal: int) -> list[Plan]:
        """Return plans, each as often as it was found. There are none if the goal is proved unreachable."""
        if not (found := self._free.plans(self._start, goal, _FREE_PLANS)):
            return []
        found += self._guided.plans(self._start, goal, _GUIDED_PLANS)
        for stem in filter(None, self._stems):
            actions = tuple(step.action for step in stem)
            found += [actions + rest for rest in self._guided.plans(stem[-1].state, goal, 1)]
        return found

    def _follow(self, sample: Sequence[int], budget: int) -> tuple[Transition, ...]:
        """Carry out the sample, reaching each action by a short search, or else leaving it out."""
        stem: list[Transition] = []
        state = self._start
        for action in sample:
            bridge = self._guided.path(state, self._readiness[action], budget)
            if outcomes := self._guided.graph.outcomes(bridge[-1].state if bridge else state, action):
                stem += [*bridge, max(outcomes, key=lambda outcome: outcome.probability)]
                state = stem[-1].state
        return tuple(stem)


class _Planner:
    """Draws plans by noisy weighted A* on h_FF. The order of the goals does not affect them."""

    def __init__(self, world: PDDLWorld, goals: int, seed: int, *, action_costs: bool) -> None:
        self.graph = world.new_state_graph()
        self._search = Search(self.graph)
        self._table = self.graph.table("h_ff", action_costs)
        self._steps = self.graph.table("h_ff")
        self._seeds = np.random.default_rng(seed).integers(2**62, size=_FREE_PLANS).tolist()
        self._noise = _NOISE * (_SEEN_COST if action_costs else 1.0)
        branching = max(1, len(world.transitions(world.initial)))
        self._budget = math.ceil(_SEARCH_EFFORT / (branching * world.state_cost))
        self._successors = _VARIETY_EFFORT / (goals * world.state_cost)

    def path(self, state: Any, goal: int, budget: int) -> list[Transition]:
        """Return the steps to a goal, or none if it is not found within a number of expansions."""
        status = self._search.run(self.graph.index(state), goal, self._table, budget, greed=_GREED)
        return self._search.plan() if status is Status.GOAL_REACHED else []

    def plans(self, state: Any, goal: int, most: int) -> list[Plan]:
        """Draw plans until there are enough, or the effort is spent."""
        found: list[Plan] = []
        left = self._successors
        for seed in self._seeds[:most]:
            status = self._search.run(
                self.graph.index(state), goal, self._table, self._budget, self._noise, seed, greed=_GREED
            )
            selected = self.graph.store.nodes[self._search.selections["state"]]
            left -= (selected["end_edge"] - selected["first_edge"]).sum()
            if status is Status.DEAD_END:
                break
            if status is Status.GOAL_REACHED:
                found.append(tuple(step.action for step in self._search.plan()))
            else:
                found.append(self._finish_hastily(state, goal))
            if left <= 0:
                break
        return found

    def _finish_hastily(self, state: Any, goal: int) -> Plan:
        """Go on greedily from where the last search came nearest to the goal."""
        steps = self._nearest(goal)
        state = steps[-1].state if steps else state
        budget = _HASTY_EXPANSIONS * self._steps_left(state, goal)
        self._search.run(self.graph.index(state), goal, self._table, budget, greed=_HASTY_GREED)
        steps += self._nearest(goal)
        unknown = self._steps_left(steps[-1].state if steps else state, goal)
        return (*(step.action for step in steps), *[UNKNOWN_STEP] * unknown)

    def _nearest(self, goal: int) -> list[Transition]:
        return self._search.plan(
            int(self._table.arrays.values[self._search.selections["state"], goal].argmin())
        )

    def _steps_left(self, state: Any, goal: int) -> int:
        """Like the search, allow for a heuristic that falls short."""
        return math.ceil(min(_GREED * self.graph.estimates(state, self._steps).item(goal), _MOST_STEPS_LEFT))


def _guided_task(task: Task, seen: Sequence[int]) -> Task:
    """Make some actions cheap, and add a goal for each: that what all its operators require should hold."""
    required: dict[int, list[set[int]]] = {action: [] for action in seen}
    operators = []
    for operator in task.operators:
        cost = 1.0
        if operator.action in required:
            required[operator.action].append(set(operator.precondition))
            cost = _SEEN_COST
        operators.append(operator._replace(branches=tuple(_priced(b, cost) for b in operator.branches)))
    conditions = tuple(tuple(sorted(set.intersection(*ways))) if ways else () for ways in required.values())
    return dataclasses.replace(
        task,
        operators=tuple(operators),
        goals=task.goals + task.goals[:1] * len(seen),  # Search reads only the conditions.
        goal_conditions=task.goal_conditions + conditions,
    )


def _priced(branch: Branch, cost: float) -> Branch:
    return branch._replace(cost=cost, updates=tuple(u for u in branch.updates if u.slot != COST))
