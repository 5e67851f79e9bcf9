"""Measures the adapters for envs of other packages. It needs the `minigrid` and `pddlgym` extras.

python benchmarks/adapters.py [accuracy] [speed] [minigrid] [pddlgym]
"""

import argparse
import contextlib
import io
import itertools
import time
import warnings
from collections.abc import Callable, Iterator

import gymnasium as gym
import minigrid  # noqa: F401 (it registers its envs)
import numpy as np
from minigrid.utils.baby_ai_bot import BabyAIBot

from sips_gym import GoalInferenceWrapper
from sips_gym.pddl.syntax import spell
from sips_gym.wrappers.adapters.registry import adapt

ACCURACY_IDS = ("BabyAI-GoToLocal-v0", "BabyAI-PickupDist-v0", "BabyAI-OpenDoor-v0", "Taxi")
TAXI = max(name for name in gym.registry if name.startswith("Taxi-"))


def quiet_reset(env, seed=None):
    """BabyAI prints each layout that it rejects."""
    with contextlib.redirect_stdout(io.StringIO()):
        return env.reset(seed=seed)


def taxi_policy(table) -> np.ndarray:
    """Return each state's best action, by value iteration on Taxi's own table and rewards."""
    _, after, rewards, ends = np.array([[table[s][a][0] for a in table[s]] for s in table]).transpose(2, 0, 1)
    values = np.zeros(rewards.shape)
    for _ in range(100):
        values = rewards + 0.95 * (1 - ends) * values.max(axis=1)[after.astype(int)]
    return values.argmax(axis=1)


def episodes(name: str, seeds: range) -> Iterator[tuple[list[np.ndarray], list[int]]]:
    """Yield the posteriors of each episode of another package's agent, and the goals that imply its task."""
    env = GoalInferenceWrapper(gym.make(TAXI if name == "Taxi" else name))
    inner, adapter = env.unwrapped, adapt(env)
    policy = taxi_policy(inner.P) if name == "Taxi" else None
    for seed in seeds:
        observation, info = quiet_reset(env, seed)
        adapter.begin(observation)
        bot = BabyAIBot(inner) if policy is None else None
        truth = adapter.mission.sufficient_goals(adapter.world.goals) if bot else [adapter.env_goal(info)]
        posteriors, has_ended = [info["goal_posterior"]], False
        while not has_ended:
            action = bot.replan() if bot else policy[observation]
            observation, _, terminated, truncated, info = env.step(action)
            posteriors.append(info["goal_posterior"])
            has_ended = terminated or truncated
        yield posteriors, truth


def score(name: str, seeds: range) -> np.ndarray:
    """Return top-1 and P(true goal) after each quarter of an episode. Tied goals share the top-1."""
    rows = []
    for posteriors, truth in episodes(name, seeds):
        quarters = np.array([posteriors[-(-(len(posteriors) - 1) * q // 4)] for q in (1, 2, 3, 4)])
        on_top = np.isclose(quarters, quarters.max(axis=1, keepdims=True))
        rows.append([on_top[:, truth].sum(axis=1) / on_top.sum(axis=1), quarters[:, truth].sum(axis=1)])
    return np.mean(rows, axis=0)


def accuracy() -> None:
    """Score the default observer on 100 episodes of each env."""
    print("| Env | Top-1 at Q1 / Q2 / Q3 / end | P(true goal) at Q1 / Q2 / Q3 / end |\n|---|---|---|")
    for name in ACCURACY_IDS:
        print(
            "|", name, *("| " + " / ".join(f"{x:.2f}" for x in row) for row in score(name, range(100))), "|"
        )


def step_time(env, make_actor: Callable, steps: int) -> float:
    """Return the CPU microseconds of a step, with the resets and without the actor."""
    spent, has_ended = 0.0, True
    quiet_reset(env, 0)
    for _ in range(steps):
        if has_ended:
            started = time.process_time()
            quiet_reset(env)
            spent += time.process_time() - started
            act = make_actor(env.unwrapped)
        action, started = act(), time.process_time()
        has_ended = any(env.step(action)[2:4])
        spent += time.process_time() - started
    return 1e6 * spent / steps


def speed() -> None:
    """Time BabyAI-GoToLocal, bare and wrapped, on the same layouts and actions."""
    print("| Actor | Bare, µs a step | Wrapped | Ratio |\n|---|---|---|---|")
    actors = {
        "random": lambda env: env.action_space.sample,
        "BabyAI's bot": lambda env: BabyAIBot(env).replan,
    }
    for actor, make_actor in actors.items():
        times = []
        for wrap in (lambda env: env, GoalInferenceWrapper):
            env = wrap(gym.make("BabyAI-GoToLocal-v0"))
            env.action_space.seed(0)
            step_time(env, make_actor, 50)
            times.append(step_time(env, make_actor, 3000))
        print(f"| {actor} | {times[0]:.0f} | {times[1]:.0f} | {times[1] / times[0]:.1f} |")


def minigrid_ids() -> list[str]:
    """Return every registered id with static dynamics that needs nothing more installed."""
    names = [name for name in gym.registry if name.startswith(("MiniGrid-", "BabyAI-"))]
    return [name for name in names if "Dynamic-Obstacles" not in name and "-WFC-" not in name]


def minigrid_disagreements(name: str, steps: int = 200) -> int:
    """Count the seeded random steps whose outcome the model gets wrong."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        env = gym.make(name)
    adapter, rng = adapt(env), np.random.default_rng(0)
    wrong, has_ended = 0, True
    for step in range(steps):
        if has_ended:
            adapter.begin(quiet_reset(env, step)[0])
        before, action = adapter.state(None), int(rng.integers(env.action_space.n))
        expected = {t.action: t.state for t in adapter.world.transitions(before)}.get(action, before)
        has_ended = any(env.step(action)[2:4])
        wrong += adapter.state(None) != expected
    return wrong


def minigrid_sweep() -> None:
    """Compare the model with every MiniGrid and BabyAI env."""
    wrong = {name: minigrid_disagreements(name) for name in minigrid_ids()}
    print(f"{len(wrong)} ids; disagreements: { {name: n for name, n in wrong.items() if n} }")


def pddlgym_disagreements(name: str, steps: int = 30, tried: int = 4) -> list[str]:
    """Walk at random through a domain's smallest problem, and list where PDDLGym and the model differ.

    Each step compares all the valid actions, and the effects of up to `tried` of them. It calls PDDLGym's
    prover and transition function directly, since its `step` takes seconds on the larger maps.
    """
    from pddlgym import core, make, spaces, structs

    env, rng = make(name).unwrapped, np.random.default_rng(0)
    env.fix_problem_index(min(range(len(env.problems)), key=lambda n: len(env.problems[n].objects)))
    problem = env.problems[env._problem_idx]
    start = structs.State(frozenset(problem.initial_state), frozenset(problem.objects), problem.goal)
    space = spaces.LiteralSpace(env.action_predicates, type_to_parent_types=env.domain.type_to_parent_types)
    action_literals = set() if env.operators_as_actions else space.all_ground_literals(start)
    adapter, faults = adapt(env, [problem.goal]), []
    env.set_state(start)
    for _ in range(steps):
        here, before = env.get_state(), adapter.state(None)
        ours = {adapter.env_action(t.action, before): t.state for t in adapter.world.transitions(before)}
        theirs = valid_literals(env, here.literals | action_literals)
        faults += [f"only PDDLGym allows {literal.pddl_str()}" for literal in sorted(theirs - ours.keys())]
        after = start
        # PDDLGym's action spaces leave out actions that name an object twice, though its step takes them.
        repeating = [literal for literal in ours if len(set(literal.variables)) < len(literal.variables)]
        shared = sorted(theirs.intersection(ours).union(repeating))
        faults += [f"only the model allows {literal.pddl_str()}" for literal in sorted(ours.keys() - shared)]
        for literal in [shared[n] for n in rng.permutation(len(shared))[:tried]]:
            after = core.get_successor_state(here, literal, env.domain, raise_error_on_invalid_action=True)
            facts = {fact.pddl_str() for fact in after.literals if fact.predicate.name != "="}
            if facts != set(map(spell, adapter.world.decode(ours[literal]).atoms)):
                faults.append(f"{literal.pddl_str()} has other effects")
        env.set_state(after)
    return list(dict.fromkeys(faults))


def valid_literals(env, facts) -> set:
    """Return the actions whose preconditions PDDLGym can prove."""
    from pddlgym import inference

    def fitting(variable):
        objects = env.get_state().objects
        return [
            thing for thing in objects if variable.var_type in domain.type_to_parent_types[thing.var_type]
        ]

    valid, domain = set(), env.domain
    for name, operator in domain.operators.items():
        conditions = getattr(operator.preconds, "literals", [operator.preconds])
        if env.operators_as_actions:
            action = domain.predicates[name](*operator.params)
        else:
            action = next(c for c in conditions if c.predicate in env.action_predicates)
        for binding in inference.find_satisfying_assignments(
            facts,
            conditions,
            type_to_parent_types=domain.type_to_parent_types,
            constants=domain.constants,
            max_assignment_count=10**6,
        ):
            options = [[binding[v]] if v in binding else fitting(v) for v in action.variables]
            valid.update(action.predicate(*arguments) for arguments in itertools.product(*options))
    return valid


def pddlgym_sweep() -> None:
    """Compare the model with every deterministic domain that PDDLGym can run without Prolog."""
    import pddlgym

    agreeing = 0
    for name in pddlgym.gym.envs.registry:
        if not name.startswith(("PDDLEnv", "PDDLSearchAndRescueLevel1")) or "Test" in name:
            continue
        try:
            env = pddlgym.make(name).unwrapped
        except (TypeError, IndexError, KeyError) as error:
            print(f"{name}: PDDLGym cannot load it: {error!r:.60}")
            continue
        predicates = env.domain.predicates.values()
        if not env.problems or env._inference_mode == "prolog" or any(p.is_derived for p in predicates):
            print(f"{name}: {'needs Prolog' if env.problems else 'has no problems'}")
        elif env.domain.is_probabilistic:
            continue
        elif faults := pddlgym_disagreements(name):
            print(f"{name}: {len(faults)} disagreements, such as: {'; '.join(faults[:3])}")
        else:
            agreeing += 1
    print(f"{agreeing} domains agree")


PARTS = {"accuracy": accuracy, "speed": speed, "minigrid": minigrid_sweep, "pddlgym": pddlgym_sweep}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    for part in parser.parse_args().parts or PARTS:
        PARTS.get(part, lambda part=part: parser.error(f"unknown part {part!r}"))()
