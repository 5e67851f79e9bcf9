"""Seeded episodes of every env family under every observer, and what the observer reports at each step.

A change that is meant to move these figures, such as a retuned default, records its cases again:

    python -m tests.recorded.cases [NAME ...]
"""

import sys
from itertools import pairwise
from pathlib import Path

import gymnasium as gym
import numpy as np

import sips_gym
from sips_gym import GoalInferenceWrapper
from sips_gym.baselines import BIRL

FILE = Path(__file__).with_name("posteriors.npz")
EPISODES, STEPS = 2, 25
RANDOM_SHARE = 0.2  # of an agent's actions, so that it slips, waits and tries what does not apply
TAXI = max(name for name in gym.registry if name.startswith("Taxi-"))
POINTS = [(6, 4), (6, -4), (-3, 5), (7, 4.5)]


class Dials(gym.Env):
    """Two dials from 0 to 9. Each action turns one by a notch."""

    action_space = gym.spaces.Discrete(4)
    observation_space = gym.spaces.MultiDiscrete([10, 10])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.dials = np.zeros(2, np.int64)
        return self.dials.copy(), {}

    def step(self, action):
        dial, is_up = divmod(int(action), 2)
        self.dials[dial] = (self.dials[dial] + 2 * is_up - 1) % 10
        return self.dials.copy(), 0.0, False, False, {}


class DialsWorld(sips_gym.World):
    goal_names = ("3 and 8", "3 and 2", "7 and 0")

    def state_of(self, env, observation):
        return tuple(observation.tolist())

    def transitions(self, state):
        for action, (first, second) in enumerate([(-1, 0), (1, 0), (0, -1), (0, 1)]):
            yield sips_gym.Transition(action, ((state[0] + first) % 10, (state[1] + second) % 10))

    def is_goal(self, state, goal):
        return state == ((3, 8), (3, 2), (7, 0))[goal]


def reported(observer):
    try:
        kinds = observer.kind_posterior
    except sips_gym.SipsGymError:
        kinds = []
    return [*observer.posterior, observer.no_goal_probability, observer.log_probability, *kinds]


def wrapped(env_id, *, plans=True, **options):
    """Return a case that watches an agent in an env. Given no actions, it chooses its own."""

    def run(actions):
        env = GoalInferenceWrapper(gym.make(env_id) if isinstance(env_id, str) else env_id(), **options)
        model = {name: options[name] for name in ("goals", "world") if name in options}
        agent = sips_gym.AgentPolicy(env, **model) if plans and actions is None else None
        rng, taken, rows = np.random.default_rng(0), [], []
        env.action_space.seed(0)
        for seed in range(EPISODES):
            observation, _ = env.reset(seed=seed)
            rows += reported(env.observer)
            if agent:
                agent.reset(seed % len(env.goal_names), observation)
            for _ in range(STEPS):
                if actions is not None:
                    action = actions[len(taken)]
                elif agent and rng.random() > RANDOM_SHARE:
                    action = agent.predict(observation)[0]
                else:
                    action = env.action_space.sample()
                taken.append(action)
                is_joint = isinstance(env.action_space, gym.spaces.Tuple)
                observation, _, terminated, truncated, _ = env.step(tuple(action) if is_joint else action)
                rows += reported(env.observer)
                if terminated or truncated:
                    break
        return taken, rows

    return run


def with_gaps(env_id, observer, hidden, **options):
    """Return a case that is seen in part. `hidden` maps a step to what is seen of its action and state."""

    def run(actions):
        env = GoalInferenceWrapper(gym.make(env_id), observer=observer, **options)
        observation, _ = env.reset(seed=0)
        agent = sips_gym.AgentPolicy(env)
        agent.reset(0, observation)
        watcher = sips_gym.make_observer(env.adapter.world, observer)
        watcher.reset(env.watched_state)
        taken, rows = [], []
        for step in range(12):
            taken.append(agent.predict(observation)[0] if actions is None else actions[step])
            observation = env.step(taken[-1])[0]
            seen = hidden.get(step, lambda action, state: (action, state))
            watcher.update(*seen(int(taken[-1]), env.watched_state))
            rows += reported(watcher)
        return taken, rows

    return run


GAPS = {
    1: lambda action, state: (None, state),
    2: lambda action, state: (None, None),
    3: lambda action, state: (action, None),
    6: lambda action, state: (..., None),
    7: lambda action, state: (..., None),
    8: lambda action, state: (..., state),
}


def walk():
    """Return a jittery path that turns from one goal to another, jumps once, and then rests."""
    corners = np.array([(0, 0), (3, -2), (2, 2), (6, 4), (6, 4)])
    points = np.vstack([np.linspace(start, end, 12) for start, end in pairwise(corners)])
    jitter = 0.02 * np.sin(np.arange(points.size) ** 2).reshape(points.shape)
    return np.delete(points + jitter, range(27, 32), axis=0)


def path(**options):
    return lambda _: ([], sips_gym.infer_destination(walk(), POINTS, **options).ravel())


def interrupted_path(_):
    """Some positions are not seen, and twice someone else moves the agent, the second time while it rests."""
    env = GoalInferenceWrapper(gym.make("MountainCar-v0"), POINTS, position=lambda env, seen: seen)
    observer, rows = sips_gym.make_observer(env.adapter.world), []
    observer.reset(None)
    for step, position in enumerate(walk()):
        if step in (15, 39):
            observer.intervene(position)
        else:
            observer.update(sips_gym.WAIT, None if step in (7, 8, 20) else position)
        rows += reported(observer)
    return [], rows


def sample(_):
    folder = Path(__file__).parents[2] / "examples" / "breakfast"
    files = [folder / name for name in ("domain.pddl", "problem.pddl", "goals.txt")]
    plan = [line for line in (folder / "plan.txt").read_text("utf-8").splitlines() if line.startswith("(")]
    return [], sips_gym.infer_goal_from_sample(*files, plan[::2])


def pddlgym_blocks():
    return sips_gym.PDDLGymEnv("PDDLEnvBlocks-v0", problems=[0])


def foraging():
    return gym.make("lbforaging:Foraging-8x8-2p-3f-v3", disable_env_checker=True)


def lean(observation, goal, action):
    return -0.1 if action == (observation[2] + observation[3] > goal) else -2.35


def torque(observation, goal, action):
    return -2.0 * float(action[0] - goal * observation[0]) ** 2


DOORS, WORDS = "sips_gym/DoorsKeysGems-v0", "sips_gym/BlockWords-v0"
DIAL_GOALS = [lambda seen: tuple(seen) == (3, 8), lambda seen: seen[0] == 7]
WALL = sips_gym.Obstacles([[0] * 6] * 3 + [[0, 0, 1, 1, 0, 0]] + [[0] * 6] * 2, cell_size=2, origin=(-4, -6))
SAMPLED_BIRL = BIRL(method="unbiased", iterations=200_000)
FIXED_GOAL = sips_gym.PolicySIPS(goal_switch=0)
CASES = {
    **{f"doors-{name}": wrapped(DOORS, observer=name) for name in ("sips", "sips-paper", "birl", "prp")},
    "doors-human": wrapped(DOORS, observer="sips-human", prior=[3, 1, 0]),
    "doors-noise": wrapped(DOORS, noise=sips_gym.ObservationNoise(flip=0.02, sigma=0.25)),
    "doors-missing": wrapped(DOORS, noise=sips_gym.ObservationNoise(flip=0, sigma=0, missing=0.3)),
    "doors-gaps": with_gaps(DOORS, "sips", GAPS),
    "doors-gaps-particles": with_gaps(DOORS, "sips-paper", {1: GAPS[1], 2: GAPS[2]}),
    "words-sips": wrapped(WORDS),
    "words-prp": wrapped(WORDS, observer="prp"),
    "intrusion-sips": wrapped("sips_gym/IntrusionDetection-v0"),
    "taxi-sips": wrapped("sips_gym/Taxi-v0", seed=3),
    "taxi-sampled-birl": wrapped("sips_gym/Taxi-v0", observer=SAMPLED_BIRL),
    "sample": sample,
    "pddlgym-sips": wrapped(pddlgym_blocks, goals=["(and (on d c) (on c b))", "(on a b)", "(on c d)"]),
    **{f"table-{name}": wrapped(TAXI, observer=name) for name in ("sips", "sips-paper", "birl", "prp")},
    "table-gaps": with_gaps(TAXI, "sips", GAPS),
    **{
        f"lake-{name}": wrapped("FrozenLake8x8-v1", goals=[7, 56, 63], observer=name)
        for name in ("sips", "birl")
    },
    **{
        f"minigrid-{name}": wrapped("minigrid:BabyAI-GoToLocal-v0", observer=name) for name in ("sips", "prp")
    },
    "minigrid-keys": wrapped("minigrid:BabyAI-UnlockPickupDist-v0"),
    "copies-sips": wrapped(Dials, goals=DIAL_GOALS),
    "own-world-sips": wrapped(Dials, world=DialsWorld()),
    "own-world-birl": wrapped(Dials, world=DialsWorld(), observer="birl", prior=[1, 0, 1]),
    "foraging-sips": wrapped(foraging, plans=False, watch=0),
    "assistance-doors": wrapped("sips_gym/AssistDoorsKeysGems-v0", plans=False),
    "assistance-foraging": wrapped("sips_gym/AssistForaging-v0", plans=False),
    "spatial-path": path(),
    "spatial-wall": path(obstacles=WALL, prior=[1, 2, 0, 1]),
    "spatial-settings": path(observer=sips_gym.SpatialSIPS(stride=0.05, goal_switch=0.2)),
    "spatial-interrupted": interrupted_path,
    "spatial-maze": wrapped("gymnasium_robotics:PointMaze_Medium_Diverse_G-v3", plans=False),
    "spatial-car": wrapped(
        "MountainCar-v0", plans=False, goals=[(-0.6,), (-0.45,)], position=lambda env, seen: seen[:1]
    ),
    "policy-discrete": wrapped(
        "CartPole-v1", plans=False, goals=[-0.1, 0, 0.1], policy=lean, observer=FIXED_GOAL
    ),
    "policy-box": wrapped("Pendulum-v1", plans=False, goals=[-1, 0, 2], policy=torque, observer=FIXED_GOAL),
}


def record(names):
    stored = dict(np.load(FILE)) if FILE.exists() else {}
    for name in names:
        stored[f"{name}.actions"], stored[f"{name}.reported"] = CASES[name](None)
    np.savez_compressed(FILE, **stored)


if __name__ == "__main__":
    record(sys.argv[1:] or CASES)
