import json

import numpy as np

from sips_gym.experiments import EnvRecipe

HALL = EnvRecipe("sips_gym/DoorsKeysGems-v0", {"layout": "r . . @ . . y\n# # # . # # #\n# # # b # # #"})

DOMAIN = """(define (domain ice) (:requirements :probabilistic-effects)
  (:predicates (at ?x) (next ?x ?y))
  (:action slide :parameters (?x ?y) :precondition (and (at ?x) (next ?x ?y))
    :effect (probabilistic 0.5 (and (not (at ?x)) (at ?y)))))"""
PROBLEM = """(define (problem pond) (:domain ice) (:objects a b c d e)
  (:init (at c) (next c b) (next b a) (next c d) (next d e) (next b c) (next d c)) (:goal (at a)))"""
GOALS = ["(at a)", "(at e)"]


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def edit(path, line_number, **fields):
    lines = lines_of(path)
    lines[line_number - 1].update(fields)
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))


OWN_MODULE = """
import gymnasium as gym
lake = {"desc": ["SFG"], "is_slippery": False}
gym.register("MyLake-v0", "gymnasium.envs.toy_text:FrozenLakeEnv", kwargs=lake)
def east(observation): return 2
"""

LEFT, DOWN, RIGHT, UP = range(4)
ROUTE = (DOWN, DOWN, RIGHT, DOWN, RIGHT, RIGHT)
LAKE = EnvRecipe("FrozenLake-v1", {"is_slippery": False})
OPEN_LAKE = EnvRecipe("FrozenLake-v1", {"is_slippery": False, "desc": ["S" + 30 * "F" + "G"]}, max_steps=20)


def by_cell(cell):
    return {0: DOWN, 4: DOWN, 8: RIGHT, 9: DOWN, 13: RIGHT, 14: RIGHT}[cell]


NO_SEED = {"options": {"minari_autoseed": False}}


def collected(env, policy, episodes=2, **reset):
    """A data set from elsewhere, made by Minari's own collector."""
    import minari

    collector = minari.DataCollector(env)
    for _ in range(episodes):
        observation, is_over = collector.reset(**reset)[0], False
        while not is_over:
            observation, _, *ends, _ = collector.step(policy(observation))
            is_over = any(ends)
    return collector.create_dataset("theirs/data-v0")


def steer(seen):
    """Drive a point of a maze straight at its goal."""
    return np.clip(10 * (seen["desired_goal"] - seen["achieved_goal"]) - seen["observation"][2:], -1, 1)
