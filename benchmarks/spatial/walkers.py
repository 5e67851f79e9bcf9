"""Simulated walkers, which show the default population what no data set here has.

Each takes a generator, and returns a path, the goals and the index of its own, as `fit_observer` takes them.
"""

import numpy as np

from sips_gym.fitting.path_loss import NO_GOAL

SIDE = 10.0  # The start and the goals lie within this of the origin.
STEPS = 40
EAST = np.array([1.0, 0.0])


def layout(rng):
    """Return a start and some goals, of which the first is well away from it."""
    while True:
        start, *goals = rng.uniform(-SIDE, SIDE, (rng.integers(3, 7), 2))
        if np.linalg.norm(goals[0] - start) > SIDE / 2:
            return start, np.array(goals)


def at_random(rng):
    """A random walk."""
    start, goals = layout(rng)
    return start + rng.normal(0, rng.uniform(0.3, 0.7), (4 * STEPS, 2)).cumsum(axis=0), goals, NO_GOAL


def bound_elsewhere(rng):
    """A steady walk, in a direction that has nothing to do with the goals."""
    start, goals = layout(rng)
    headings = rng.uniform(0, 2 * np.pi) + rng.normal(0, rng.uniform(0, 0.08), STEPS).cumsum()
    return start + 0.5 * np.column_stack([np.cos(headings), np.sin(headings)]).cumsum(axis=0), goals, NO_GOAL


def on_a_curve(rng):
    """A smooth arc to the goal, which half of the time slows down toward its end."""
    start, goals = layout(rng)
    done = np.linspace(0, 1, STEPS)[:, None]
    done = np.sin(done * np.pi / 2) if rng.random() < 0.5 else done
    way = goals[0] - start
    return start + done * way + rng.normal(0, 0.12) * np.sin(done * np.pi) * (-way[1], way[0]), goals, 0


def on_a_grid(rng):
    """A shortest way along the axes, with few turns or many."""
    start, goals = (points.round() for points in layout(rng))
    path, axis, persistence = [start], 0, rng.choice([0, 0.9, 1, 1])
    while (way := goals[0] - path[-1]).any():
        if not way[axis] or rng.random() > persistence:
            axis = rng.choice(np.flatnonzero(way))
        path.append(path[-1] + np.eye(2)[axis] * np.sign(way[axis]))
    if rng.random() < 0.5:  # Another goal lies straight ahead, beyond the first turn.
        goals[1] = start + (path[1] - start) * (np.abs(goals[0] - start).max() + rng.integers(2, 8))
    return np.array(path), goals, 0


def along_an_axis(rng):
    """A straight walk to a goal that happens to lie along an axis."""
    start, goals = layout(rng)
    goals[0] = start + np.linalg.norm(goals[0] - start) * EAST
    return np.linspace(start, goals[0], STEPS), goals, 0


def stopping(rng):
    """A straight walk to one of two goals that lie on one line, and a stay there."""
    start, goals = layout(rng)
    if rng.random() < 0.5:
        goals[0] = start + np.linalg.norm(goals[0] - start) * EAST
    goals[1] = start + rng.uniform(1.3, 2) * (goals[0] - start)
    goal = int(rng.integers(2))
    return np.vstack([np.linspace(start, goals[goal], STEPS), *[goals[goal]] * STEPS]), goals, goal


def milling(rng):
    """A noisy approach, and a long time spent about the goal."""
    start, goals = layout(rng)
    path, gain, noise = [start], rng.uniform(0.1, 0.4), rng.uniform(0.1, 0.7)
    for _ in range(rng.integers(STEPS, 25 * STEPS)):
        path.append(path[-1] + gain * (goals[0] - path[-1]) + rng.normal(0, noise, 2))
    return np.array(path), goals, 0


def turning_back(rng):
    """A straight walk most of the way to another candidate, and then to the goal."""
    start, goals = layout(rng)
    turn = start + rng.uniform(0.3, 0.9) * (goals[0] - start)
    lengths = np.linalg.norm([turn - start, goals[1] - turn], axis=1)
    first, second = (2 + STEPS * lengths / lengths.sum()).astype(int)
    return np.vstack([np.linspace(start, turn, first), np.linspace(turn, goals[1], second)[1:]]), goals, 1


WALKERS = (at_random, bound_elsewhere, on_a_curve, on_a_grid, along_an_axis, stopping, milling, turning_back)
