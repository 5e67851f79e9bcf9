"""Small tasks and scripted players for the assistance tests."""

import gymnasium as gym
import numpy as np

from sips_gym import WAIT, PDDLEnv
from sips_gym.agents.agent import Agent
from sips_gym.assistance import AssistanceEnv
from sips_gym.baselines import OptimalAgent

DOORS, BLOCKS = "sips_gym/AssistDoorsKeysGems-v0", "sips_gym/AssistBlockWords-v0"
FORAGING, WORDS = "sips_gym/AssistForaging-v0", "sips_gym/AssistNewWords-v0"

KITCHEN = """
(define (domain kitchen)
  (:requirements :negative-preconditions)
  (:predicates (fetched ?dish) (chopped ?dish) (cooked ?dish) (tired) (humming))
  (:action fetch :parameters (?dish) :precondition (not (fetched ?dish)) :effect (fetched ?dish))
  (:action chop :parameters (?dish) :precondition (and (fetched ?dish) (not (chopped ?dish)))
    :effect (chopped ?dish))
  (:action cook :parameters (?dish) :precondition (chopped ?dish) :effect (cooked ?dish))
  (:action prepare :parameters (?dish) :precondition (not (tired))
    :effect (and (tired) (fetched ?dish) (chopped ?dish)))
  (:action hum :parameters () :precondition (not (humming)) :effect (humming)))
"""
DINNER = "(define (problem dinner) (:domain kitchen) (:objects soup stew) (:init))"


def kitchen_task(**options):
    return PDDLEnv(KITCHEN, DINNER, ["(cooked soup)", "(cooked stew)"], **options)


def kitchen(helper_actions=("prepare", "hum"), **options):
    """A dish takes the cook three turns. The helper can do the first two for it, but for one dish only."""
    return AssistanceEnv(kitchen_task(), helper_actions, **{"principal": OptimalAgent(), **options})


class Script(Agent):
    """A principal that takes given actions, whatever its goal. It serves as its own settings."""

    def __init__(self, *names):
        self.names = names

    def make_agent(self, world):
        self.actions = [WAIT if name == "(--)" else world.action_names.index(name) for name in self.names]
        return self

    def reset(self, goal, rng):
        self.left = iter(self.actions)

    def act(self, state):
        return next(self.left)


def play(env, choose=lambda observation, info: 0, **reset):
    """Return the results of a reset and of each step of an episode."""
    results = [env.reset(**reset)]
    while len(results) == 1 or not any(results[-1][2:4]):
        results.append(env.step(choose(results[-1][0], results[-1][-1])))
    return results


def at_random(seed):
    rng = np.random.default_rng(seed)
    return lambda observation, info: rng.choice(np.flatnonzero(info["action_mask"]))


def facts(env):
    bare = env.unwrapped
    return bare.world.decode(bare.state)


CRATES = np.array([(0, 0), (0, 6), (6, 0), (6, 6)])
MOVES = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])


class Crates(gym.Env):
    """A user's own env. Both agents must stand at the principal's crate, and each sees where it is."""

    action_space = gym.spaces.Tuple([gym.spaces.Discrete(5)] * 2)
    observation_space = gym.spaces.Tuple([gym.spaces.Box(0, 6, (2,), int)] * 2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.goal, self.time = int(self.np_random.integers(4)), 0
        self.places = self.np_random.integers(2, 5, size=(2, 2))
        return self.observe(), {"true_goal": self.goal}

    def step(self, actions):
        self.places = np.clip(self.places + MOVES[list(actions)], 0, 6)
        self.time += 1
        lifted = bool((self.places == CRATES[self.goal]).all())
        return self.observe(), -1.0, lifted, self.time >= 25, {}

    def observe(self):
        return tuple(self.places)


def walk(place, goal):
    return np.linalg.norm(place + MOVES - CRATES[goal], axis=1).argmin()


GAME = {"watch": 0, "principal": walk, "goals": CRATES, "position": lambda env, place: place}
