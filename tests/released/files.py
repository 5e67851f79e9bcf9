"""Writes the files of a release, and holds the settings that the tests need in order to use them again.

Stored files depend on the tables here, and record the names of the agents. Add to them, but change nothing.
"""

import json
import sys
from pathlib import Path

import numpy as np

from sips_gym import AgentModel, BoundedPlanner, OneStepActor, RandomActor, RationalActor, fit_observer
from sips_gym.assistance import make_helper_env, train_helper
from sips_gym.baselines import BoltzmannAgent
from sips_gym.experiments import EnvRecipe, generate, infer_trajectories, read_trajectories
from tests.released import surface

EPISODES = 2

DOMAIN = """
(define (domain kitchen)
  (:predicates (fetched ?dish) (chopped ?dish) (cooked ?dish))
  (:action fetch :parameters (?dish) :effect (fetched ?dish))
  (:action chop :parameters (?dish) :precondition (fetched ?dish) :effect (chopped ?dish))
  (:action cook :parameters (?dish) :precondition (chopped ?dish) :effect (cooked ?dish)))
"""
PROBLEM = "(define (problem dinner) (:domain kitchen) (:objects soup stew pie) (:init))"
POPULATION = AgentModel([BoundedPlanner(slip=0.2), OneStepActor(), RationalActor(), RandomActor()])


def down_or_right(observation, goal):
    return 1 + (observation + goal) % 2


def car_position(env, observation):
    return observation[:1]


class Rocking:
    """Pushes the car one way and then the other, counting the steps in its memory."""

    def predict(self, observation, state=None):
        step = state or 0
        return np.array([0.75 if step < 6 else -0.5], np.float32), step + 1


# The arguments of `generate`, by the name of the file.
TRAJECTORIES = {
    "doors": {"env": EnvRecipe("sips_gym/DoorsKeysGems-v0", {"layout": "r D k @ . y"})},
    "own-pddl": {
        "env": EnvRecipe.from_pddl(DOMAIN, PROBLEM, ["(cooked soup)", "(cooked stew)"], max_steps=12),
        "agent": POPULATION,
    },
    "babyai": {
        "env": EnvRecipe("BabyAI-GoToLocalS5N2-v0", max_steps=12),
        "agent": BoltzmannAgent(rationality=50),
    },
    "function": {
        "env": EnvRecipe("FrozenLake-v1", max_steps=12),
        "agent": down_or_right,
        "goals": [3, 12, 15],
    },
    "model": {
        "env": EnvRecipe("MountainCarContinuous-v0", max_steps=12),
        "agent": Rocking(),
        "goals": {"left": [-1.0], "right": [0.45]},
        "position": car_position,
    },
}

# The env and the arguments of `make_helper_env`, by the name of the file. Each pickles other classes of ours.
HELPERS = {
    "helper": ("sips_gym/AssistDoorsKeysGems-v0", {}),
    "helper-action-scores": ("sips_gym/AssistNewWords-v0", {}),
    "helper-goal-table": ("sips_gym/AssistForaging-v0", {"form": "table"}),
}
SMALL_PPO = {"n_steps": 8, "batch_size": 8}


def opened(path):
    """Read a trajectory file, with the function that it could not hold, if any."""
    position = TRAJECTORIES[path.stem].get("position")
    return read_trajectories(path, position=position) if position else read_trajectories(path)


def posteriors(folder, name):
    """The posteriors along a trajectory file, under PRP and under the folder's fitted observer.

    Unlike the default observer, which a release may retune, these two keep their meaning. Neither takes a
    path through space.
    """
    file = opened(folder / f"{name}.jsonl")
    observers = {} if "position" in TRAJECTORIES[name] else {"prp": "prp", "fitted": folder / "observer.json"}
    return {
        label: [found.posteriors.tolist() for found in infer_trajectories(file, observer)]
        for label, observer in observers.items()
    }


def first_observations(name):
    """A helper's first observation in a few episodes. It is told the goal, so no observer is involved."""
    env_id, arguments = HELPERS[name]
    env = make_helper_env(env_id, "goal", **arguments)
    rows = [env.reset(seed=seed)[0] for seed in range(8)]
    if isinstance(rows[0], dict):
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return {"observations": np.array(rows)}


def choices(model, observations):
    """A helper's action for each of some observations, and the logits that it was chosen from."""
    batch = observations.get("observations", observations)
    distribution = model.policy.get_distribution(model.policy.obs_to_tensor(batch)[0]).distribution
    return {
        "actions": model.predict(batch, deterministic=True)[0],
        "logits": distribution.logits.detach().numpy(),
    }


def write(folder):
    folder.mkdir()
    (folder / "surface.json").write_text(surface.as_json(), "utf-8")

    for name, arguments in TRAJECTORIES.items():
        generate(folder / f"{name}.jsonl", **arguments, episodes=EPISODES, jobs=1)
    fit_observer([folder / "doors.jsonl", folder / "own-pddl.jsonl"]).save(folder / "observer.json")
    found = {name: posteriors(folder, name) for name in TRAJECTORIES}
    (folder / "posteriors.json").write_text(json.dumps(found) + "\n", "utf-8")

    settings = SMALL_PPO | {"policy_kwargs": {"net_arch": [4]}}
    for name, (env_id, arguments) in HELPERS.items():
        model = train_helper(env_id, steps=128, settings=settings, **arguments)
        model.save(folder / f"{name}.zip")
        observations = first_observations(name)
        np.savez_compressed(folder / f"{name}-choices.npz", **observations, **choices(model, observations))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
