"""Small tasks and scripted players for the assistance tests."""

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
