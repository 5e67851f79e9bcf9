"""What the tests of the compiled path share."""

import random

from sips_gym.envs.domains.block_words import BlockWordsEnv
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.envs.domains.intrusion_detection import IntrusionDetectionEnv
from sips_gym.envs.domains.taxi import TaxiEnv
from sips_gym.pddl.interpreter import Interpreter, Outcome

OUR_ENVS = [TaxiEnv, DoorsKeysGemsEnv, BlockWordsEnv, IntrusionDetectionEnv]


def walk(world, steps, seed=0):
    """Yield the packed states of a random walk, which starts again from a dead end."""
    rng, state = random.Random(seed), world.initial
    for _ in range(steps):
        yield state
        state = rng.choice([t.state for t in world.transitions(state) if t.state != state] or [world.initial])


def assert_agrees_with_interpreter(world, packed):
    state, task = world.decode(packed), world.task
    assert world.encode(state) == packed
    interpreter, found = Interpreter(task.problem, state), {}
    for action, after, cost, probability in world.transitions(packed):
        found.setdefault(task.actions[action], []).append(Outcome(probability, cost, world.decode(after)))
    expected = interpreter.successors()
    assert found.keys() == expected.keys()
    for label, outcomes in expected.items():
        assert _distribution(found[label]) == _distribution(outcomes), label
    for number, goal in enumerate(task.goals):
        assert world.is_goal(packed, number) == interpreter.holds(goal.formula), goal.name


def _distribution(outcomes):
    """Effects that a condition turns off may still split an outcome in two, so equal ones are merged."""
    merged = {}
    for probability, cost, (atoms, values) in outcomes:
        key = f"{cost:.9g}", atoms, frozenset(values.items())
        merged[key] = merged.get(key, 0) + probability
    return {key: round(probability, 9) for key, probability in merged.items()}
