"""Tasks small enough to enumerate, and the agent model worked out exactly in plain Python."""

import math
from collections import defaultdict
from functools import cache

import numpy as np

from sips_gym import WAIT, AgentModel, BoundedPlanner, Features, Transition, World, offline
from sips_gym.inference.evidence import sighting

LEFT, RIGHT = 0, 1


class Ring(World):
    """Seven cells in a ring. The heuristic does not know that the ends join, so it misleads."""

    goal_names = ("cell 0", "cell 3", "cell 5")
    targets = (0, 3, 5)
    start = 2

    def transitions(self, cell):
        return [Transition(LEFT, (cell - 1) % 7), Transition(RIGHT, (cell + 1) % 7)]

    def is_goal(self, cell, goal):
        return cell == self.targets[goal]

    def heuristic(self, cell, goal):
        return abs(cell - self.targets[goal])

    def features(self, cell):
        return Features(np.array([cell % 2 == 0]), np.array([float(cell)]))


class Ice(Ring):
    """A move may slide the other way, and a third action does just what the second does."""

    def transitions(self, cell):
        left, right = max(cell - 1, 0), min(cell + 1, 5)
        return [
            Transition(LEFT, left, probability=0.7),
            Transition(LEFT, right, probability=0.3),
            *(Transition(action, right, probability=0.8) for action in (RIGHT, 2)),
            *(Transition(action, left, probability=0.2) for action in (RIGHT, 2)),
        ]


def budget_probability(planner, n):
    r, q = planner.persistence, planner.continuation
    return math.exp(math.lgamma(n + r) - math.lgamma(r) - math.lgamma(n + 1)) * (1 - q) ** r * q**n


@cache
def exact_plans(world, planner, state, goal):
    """The probability of each plan, a tuple of (action, expected state), over all budgets and searches."""
    plans = defaultdict(float)

    def select(chance, expanded, here, cost, path, frontier, closed):
        stop = chance * budget_probability(planner, expanded)
        onward = chance * (1 - sum(budget_probability(planner, n) for n in range(expanded + 1)))
        frontier = dict(frontier)
        for action, there, step, probability in world.transitions(here):
            total = cost + step - math.log(probability)
            known, parent, paths = frontier.get(there, (math.inf, None, []))
            if there not in closed and total < known - 1e-9:
                frontier[there] = (total, here, [(*path, (action, there))])
            elif there not in closed and total < known + 1e-9 and parent == here:
                frontier[there] = (known, here, [*paths, (*path, (action, there))])
        if world.is_goal(here, goal) or not frontier:
            plans[path] += stop + onward
            return
        plans[path] += stop
        odds = {
            s: math.exp(-(entry[0] + world.heuristic(s, goal)) / planner.search_noise)
            for s, entry in frontier.items()
        }
        for there, (total, _, paths) in frontier.items():
            rest = {s: entry for s, entry in frontier.items() if s != there}
            for way in paths:
                share = chance * odds[there] / sum(odds.values()) / len(paths)
                select(share, expanded + 1, there, total, way, rest, closed | {there})

    select(1.0, 0, state, 0.0, (), {}, {state})
    return dict(plans)


def exact_choices(world, temperature, state, goal):
    costs = defaultdict(
        float, {WAIT: 0.0 if world.is_goal(state, goal) else 1 + world.heuristic(state, goal)}
    )
    for action, there, cost, probability in world.transitions(state):
        costs[action] += probability * (cost + world.heuristic(there, goal))
    total = sum(math.exp(-cost / temperature) for cost in costs.values())
    return {action: math.exp(-cost / temperature) / total for action, cost in costs.items()}


def exact_steps(world, kind, state, goal, plan):
    """Yield (probability, action, next state, plan left) for an agent of a kind."""
    is_planner = isinstance(kind, BoundedPlanner)
    slip, temperature = (kind.slip, 1.0) if is_planner else (1.0, kind.temperature)
    intentions = [(slip * p, ((a, None),)) for a, p in exact_choices(world, temperature, state, goal).items()]
    if is_planner:
        plans = {plan: 1.0} if plan else exact_plans(world, kind, state, goal)
        intentions += [((1 - slip) * p, steps or ((WAIT, None),)) for steps, p in plans.items()]
    for chance, ((action, expected), *rest) in intentions:
        outcomes = [t for t in world.transitions(state) if t.action == action] or [Transition(WAIT, state)]
        for _, there, _, probability in outcomes:
            yield chance * probability, action, there, tuple(rest) if there == expected else ()


def exact_belief(world, agent, prior, likelihoods):
    """The posterior over (goal, kind, state, plan), given a function of (action, state) for each step."""
    model = AgentModel.of(agent)
    weights = model.weights or [1] * len(model.kinds)
    belief = {(g, k, world.start, ()): p * w for g, p in enumerate(prior) for k, w in enumerate(weights)}
    for likelihood in likelihoods:
        switched, after = defaultdict(float), defaultdict(float)
        for (goal, kind, state, plan), mass in belief.items():
            switched[goal, kind, state, plan] += mass * (1 - model.goal_switch)
            for other, p in enumerate(prior):
                switched[other, kind, state, ()] += mass * model.goal_switch * p
        changed = defaultdict(float)
        for (goal, kind, state, plan), mass in switched.items():
            changed[goal, kind, state, plan] += mass * (1 - model.kind_switch)
            for other, weight in enumerate(weights if model.kind_switch else ()):
                changed[goal, other, state, ()] += mass * model.kind_switch * weight / sum(weights)
        for (goal, kind, state, plan), mass in changed.items():
            for p, action, there, rest in exact_steps(world, model.kinds[kind], state, goal, plan):
                after[goal, kind, there, rest] += mass * p * likelihood(action, there)
        belief = after
    total = sum(belief.values())
    return {key: mass / total for key, mass in belief.items()}


def marginal(belief, position, length):
    return np.bincount([key[position] for key in belief], list(belief.values()), length)


def seen_exactly(steps):
    return [lambda *step, seen=seen: float(step == seen) for seen in steps]


def seen_noisily(world, noise, readings):
    def likelihood(reading, state):
        if reading is None:
            return 1.0
        facts, numbers = world.features(state)
        flips = np.where(facts == reading.facts, 1 - noise.flip, noise.flip).prod()
        return flips * np.exp(-(((numbers - reading.numbers) / noise.sigma) ** 2) / 2).prod()

    return [lambda _, state, reading=reading: likelihood(reading, state) for reading in readings]


def distance(first, second):
    return np.abs(np.subtract(first, second)).sum() / 2


def posteriors(observer, start, steps):
    """The posterior at the start and after each (action, state)."""
    return offline.posteriors(observer, start, [sighting(*step) for step in steps])
