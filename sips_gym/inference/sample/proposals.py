"""Proposes the few plans over which the posterior sums, in place of all the plans that reach a goal.

Unguided plans ignore the sample, and show what is usual for the goal. They would rarely include the plan
that the sample came from. So guided plans are added in two ways: by making the sample's actions cheap, and by
carrying its actions out in order and planning on from there.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sips_gym.inference.bridges import WeightedAStar
from sips_gym.pddl.task import COST, Branch, Task
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.search import Status
from sips_gym.planning.world import Transition

ActionIds = tuple[int, ...]

UNKNOWN_STEP = -1
"""Pads a plan that search did not finish, up to the length that the heuristic expects."""

_UNGUIDED_PLANS, _GUIDED_PLANS = 16, 2  # the most for a goal
_SEEN_COST = 0.2  # of an action in the sample, where any other costs 1
_HEURISTIC_WEIGHT, _NOISE = 1.5, 0.25  # Plans then differ, and are a step or two longer than they need be.
# A search that runs out of budget goes on greedily, with this many expansions for each step still expected.
_GREEDY_WEIGHT, _GREEDY_EXPANSIONS = 5.0, 4
_MOST_STEPS_LEFT = 300  # A numeric goal can be estimated at a million steps.
# Effort is counted in successors times the world's `state_cost`, which comes to roughly microseconds.
_SEARCH_EFFORT = 25_000  # the most for one search
_TOTAL_EFFORT = 100_000  # shared among the goals: one that has spent its share draws no further plan
_BRIDGE_EXPANSIONS = (0, 4, 100)  # A long bridge crosses a long gap, but may lead off to a spurious action.
_BATCH = 32  # entries that share a search's graph, each of whose states is estimated for all their actions


class Proposals:
    """Draws plans for each goal of a task. The sample's actions must be action ids of that task."""

    def __init__(self, world: PDDLWorld, sample: Sequence[int], seed: int) -> None:
        seen, goals = list(dict.fromkeys(sample)), len(world.goal_names)
        self._start = world.initial
        self._unguided = _PlanSampler(world, goals, seed, action_costs=False)
        self._guided_world = guided = PDDLWorld(_guided_task(world.task, seen))
        self._guided = _PlanSampler(guided.with_goals(range(goals)), goals, seed, action_costs=True)
        self._precondition_goals = {action: goals + number for number, action in enumerate(seen)}
        self._prefixes = list(dict.fromkeys(self._prefixes_of(sample)))

    def plans(self, goal: int) -> list[ActionIds]:
        """Return plans, each as often as it was found. There are none if the goal is proved unreachable."""
        if not (found := self._unguided.plans(self._start, goal, _UNGUIDED_PLANS)):
            return []
        found += self._guided.plans(self._start, goal, _GUIDED_PLANS)
        for prefix in filter(None, self._prefixes):
            actions = tuple(step.action for step in prefix)
            found += [actions + rest for rest in self._guided.plans(prefix[-1].state, goal, 1)]
        return found

    def _prefixes_of(self, sample: Sequence[int]) -> list[tuple[Transition, ...]]:
        """Return starts of plans that take the sample's actions in order, with bridges between them.

        There is one for each budget. It leaves out an action if the budget reaches no state where it applies.
        """
        prefixes: dict[int, list[Transition]] = {budget: [] for budget in _BRIDGE_EXPANSIONS}
        for first in range(0, len(sample), _BATCH):
            actions = list(dict.fromkeys(batch := sample[first : first + _BATCH]))
            world = self._guided_world.with_goals([self._precondition_goals[action] for action in actions])
            search = WeightedAStar(world, "h_ff", _HEURISTIC_WEIGHT, action_costs=True)
            for (budget, prefix), action in itertools.product(prefixes.items(), batch):
                state = prefix[-1].state if prefix else self._start
                bridge = search.path(state, actions.index(action), budget) or []
                if outcomes := search.graph.outcomes(bridge[-1].state if bridge else state, action):
                    prefix += [*bridge, max(outcomes, key=lambda outcome: outcome.probability)]
        return list(map(tuple, prefixes.values()))


class _PlanSampler(WeightedAStar):
    """Draws plans by noisy weighted A* on h_FF. The order of the goals does not affect them."""

    def __init__(self, world: PDDLWorld, goals: int, seed: int, *, action_costs: bool) -> None:
        super().__init__(world, "h_ff", _HEURISTIC_WEIGHT, action_costs)
        self._unit_cost_table = self.graph.table("h_ff")
        self._seeds = np.random.default_rng(seed).integers(2**62, size=_UNGUIDED_PLANS).tolist()
        self._noise = _NOISE * (_SEEN_COST if action_costs else 1.0)
        branching = max(1, len(world.transitions(world.initial)))
        self._budget = math.ceil(_SEARCH_EFFORT / (branching * world.state_cost))
        self._successors_per_goal = _TOTAL_EFFORT / (goals * world.state_cost)

    def plans(self, state: Any, goal: int, most: int) -> list[ActionIds]:
        """Draw up to `most` plans, stopping early once the goal has spent its share of the effort."""
        found: list[ActionIds] = []
        left = self._successors_per_goal
        for seed in self._seeds[:most]:
            status = self._search.run(
                self.graph.index(state), goal, self._table, self._budget, self._noise, seed, self._weight
            )
            selected = self.graph.store.nodes[self._search.selections["state"]]
            left -= (selected["end_edge"] - selected["first_edge"]).sum()
            if status is Status.DEAD_END:
                break
            if status is Status.GOAL_REACHED:
                found.append(tuple(step.action for step in self._search.plan()))
            else:
                found.append(self._finish_greedily(state, goal))
            if left <= 0:
                break
        return found

    def _finish_greedily(self, state: Any, goal: int) -> ActionIds:
        """Go on greedily from where the last search came nearest to the goal, and pad what is missing."""
        steps = self._search.plan_to_nearest(goal, self._table)
        state = steps[-1].state if steps else state
        budget = _GREEDY_EXPANSIONS * self._steps_left(state, goal)
        self._search.run(self.graph.index(state), goal, self._table, budget, greed=_GREEDY_WEIGHT)
        steps += self._search.plan_to_nearest(goal, self._table)
        unknown = self._steps_left(steps[-1].state if steps else state, goal)
        return (*(step.action for step in steps), *[UNKNOWN_STEP] * unknown)

    def _steps_left(self, state: Any, goal: int) -> int:
        """Estimate the steps to a goal. h_FF tends to be too low, so it is weighted as in the search."""
        estimate = self.graph.estimates(state, self._unit_cost_table).item(goal)
        return math.ceil(min(self._weight * estimate, _MOST_STEPS_LEFT))


def _guided_task(task: Task, seen: Sequence[int]) -> Task:
    """Make the seen actions cheap, and add a goal for each: the preconditions that its operators share."""
    required: dict[int, list[set[int]]] = {action: [] for action in seen}
    operators = []
    for operator in task.operators:
        cost = 1.0
        if operator.action in required:
            required[operator.action].append(set(operator.precondition))
            cost = _SEEN_COST
        operators.append(operator._replace(branches=tuple(_with_cost(b, cost) for b in operator.branches)))
    conditions = tuple(tuple(sorted(set.intersection(*ways))) if ways else () for ways in required.values())
    return dataclasses.replace(
        task,
        operators=tuple(operators),
        goals=task.goals + task.goals[:1] * len(seen),  # Search reads only the conditions.
        goal_conditions=task.goal_conditions + conditions,
    )


def _with_cost(branch: Branch, cost: float) -> Branch:
    return branch._replace(cost=cost, updates=tuple(u for u in branch.updates if u.slot != COST))
