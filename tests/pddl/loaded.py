"""Loading small tasks, and checking them against the interpreter as they run."""

import warnings

from sips_gym import PDDLEnv, SipsGymWarning
from tests.planning.compiled.walks import assert_agrees_with_interpreter, walk


def load(domain, problem, goals=None, **options):
    """Return an env that has been reset, and the warnings that loading it gave."""
    with warnings.catch_warnings(record=True, action="always", category=SipsGymWarning) as caught:
        env = PDDLEnv(f"(define (domain d) {domain})", f"(define (problem p) {problem})", goals, **options)
    for state in set(walk(env.world, 25)):
        assert_agrees_with_interpreter(env.world, state)
    env.reset(seed=0)
    return env, [str(warning.message) for warning in caught]


def applicable(env):
    return [name for name, applies in zip(env.action_names, env.action_masks(), strict=True) if applies]


def take(env, *actions):
    """Take actions that must apply, and return the cost of each and whether the last reached the goal."""
    steps = [env.step(env.action_index(action)) for action in actions]
    assert not any(step[4]["invalid_action"] for step in steps)
    return [step[4]["action_cost"] for step in steps], steps[-1][2]
