"""The posterior from a sample, by listing every plan of a tiny task. Run as a module, it prints the gap."""

import itertools
import math

import numpy as np
from scipy.special import beta

from sips_gym import infer_goal_from_sample
from sips_gym.inference.sample.likelihood import SPURIOUS_PRIOR
from sips_gym.inference.sample.posterior import STEP_PENALTY
from sips_gym.planning.loading import load_world

GRID = """(define (domain grid) (:predicates (at ?x) (next ?x ?y))
  (:action move :parameters (?x ?y) :precondition (and (at ?x) (next ?x ?y))
    :effect (and (at ?y) (not (at ?x)))))"""


def grid_task(width, height, start, goals):
    cells = list(itertools.product(range(width), range(height)))
    links = [f"(next c{a}{b} c{x}{y})" for a, b in cells for x, y in cells if abs(a - x) + abs(b - y) == 1]
    problem = f"""(define (problem p) (:domain grid) (:objects {" ".join(f"c{x}{y}" for x, y in cells)})
      (:init (at {start}) {" ".join(links)}) (:goal (at {start})))"""
    return GRID, problem, [f"(at {goal})" for goal in goals]


TASK = grid_task(4, 3, "c10", ["c02", "c22", "c32", "c30"])


def plans(world, goal, visited):
    """Yield every way to a goal that repeats no state."""
    if world.is_goal(visited[-1], goal):
        yield ()
        return
    for step in world.transitions(visited[-1]):
        if step.state not in visited:
            yield from ((step.action, *rest) for rest in plans(world, goal, (*visited, step.state)))


def sample_probability(sample, steps, action_count):
    """Sum over which entries are real and which steps were seen."""
    (a, b), total = SPURIOUS_PRIOR, 0.0
    for size in range(min(len(sample), len(steps)) + 1):
        seen = list(itertools.combinations(steps, size))
        ways = sum(seen.count(real) for real in itertools.combinations(sample, size))
        spurious = len(sample) - size
        noise = beta(spurious + a, size + 1 + b) / beta(a, b) / action_count**spurious
        total += ways * beta(size + 1, len(steps) - size + 1) * noise
    return total


def gaps(count, step_penalty=STEP_PENALTY):
    """Draw samples from the model. Return each one's total variation, and the hits of both posteriors."""
    world, rng, found = load_world(*TASK), np.random.default_rng(0), []
    actions = len(world.action_names)
    every = [list(plans(world, goal, (world.initial,))) for goal in range(len(world.goal_names))]
    odds = [np.array([math.exp(-step_penalty * len(plan)) for plan in listed]) for listed in every]
    chances = [each / each.sum() for each in odds]
    while len(found) < count:
        goal, seen, spurious = rng.integers(len(every)), rng.random(), rng.beta(*SPURIOUS_PRIOR)
        real = [
            step for step in every[goal][rng.choice(len(every[goal]), p=chances[goal])] if rng.random() < seen
        ]
        sample = []
        for step in [*real, None]:
            sample += rng.integers(actions, size=rng.geometric(1 - spurious) - 1).tolist()
            sample += [] if step is None else [step]
        if not 0 < len(sample) <= 8:
            continue
        fits = [[sample_probability(sample, plan, actions) for plan in listed] for listed in every]
        exact = np.array(list(map(np.dot, chances, fits)))
        ours = infer_goal_from_sample(*TASK, [world.action_names[action] for action in sample])
        found.append(
            (np.abs(ours - exact / exact.sum()).sum() / 2, ours.argmax() == goal, exact.argmax() == goal)
        )
    return np.array(found).T


if __name__ == "__main__":
    for agent, step_penalty in [("the model's agent", STEP_PENALTY), ("an optimal agent", 20)]:
        distances, ours, exact = gaps(300, step_penalty)
        gap = f"total variation {distances.mean():.3f}, at worst {distances.max():.3f}"
        print(f"{agent}: {gap}; Top-1 {ours.mean():.3f}, and {exact.mean():.3f} if exact")  # noqa: T201
