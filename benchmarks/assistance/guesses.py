"""Simple guesses at the goal, which stand in for an observer. Their weights are fitted by log loss."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from sips_gym import Observer
from sips_gym.assistance import make_helper_env
from sips_gym.pddl.literals import fact_of

_FAR = 1e3  # in place of an infinite distance
_FITTED_EPISODES = 300
_RIDGE = 1e-3  # It keeps the weight finite of a feature that is never wrong.


def nearness(world, state):
    """Return minus the principal's distance to each goal, and whether it is there: shape (goals, 2)."""
    distances = np.minimum(world.heuristics()["default"](state), _FAR)
    return np.column_stack([-distances, distances == 0])


def letters_in_place(world, state):
    """Count each word's letters that are in place, and the next if it is in the hand: shape (goals, 1)."""
    atoms = world.decode(state).atoms
    scores = []
    for goal in world.task.goal_conditions:
        facts = [world.task.facts[fact_of(literal)] for literal in goal]
        above = {fact[2]: fact[1] for fact in facts if fact[0] == "on"}
        (top,) = (fact[1] for fact in facts if fact[0] == "on-table")
        score = 0.0
        if ("on-table", top) in atoms:
            score = 0.5
            while ("on", above.get(top), top) in atoms:
                top, score = above[top], score + 1
            top = above.get(top)
        scores.append([score + (("holding", top) in atoms)])
    return np.array(scores)


@dataclasses.dataclass(frozen=True)
class Guess:
    """A softmax over goals, of a weighted sum of how far each has got in a few states.

    Attributes:
        progress: Given the world and a state, it returns features of shape (goals, features).
        states: Which states it looks at: "now", "before" the principal's last move, and the "start".
        weights: One for each feature of each state. With none, it guesses uniformly.
    """

    progress: Callable
    states: tuple = ("now",)
    weights: tuple = ()

    def make_observer(self, world, prior, seed):
        """Return the guesser."""
        return _Guesser(world, prior, self)

    def fitted(self, env, steps, **arguments):
        """Return the guess that best predicts the goal in the first steps of training episodes."""
        features, goals = _examples(make_helper_env(env, self, split="train", **arguments), steps)

        def loss(weights):
            log_probabilities = log_softmax(features @ weights, axis=1)[np.arange(len(goals)), goals]
            return _RIDGE * weights @ weights - log_probabilities.mean()

        return dataclasses.replace(
            self, weights=tuple(minimize(loss, np.zeros(features.shape[2])).x.tolist())
        )


def _examples(env, steps):
    """Return the features and the true goal at each step. The helper waits, so as to give nothing away."""
    features, goals = [], []
    for seed in range(_FITTED_EPISODES):
        env.reset(seed=seed)
        for _ in range(steps):
            _, _, terminated, truncated, info = env.step(0)
            if terminated or truncated:
                break
            features.append(env.get_wrapper_attr("observer").features())
            goals.append(info["true_goal"])
    return np.array(features), np.array(goals)


class _Guesser(Observer):
    def __init__(self, world, prior, guess):
        super().__init__(world, prior)
        self._guess, self._states = guess, {}

    def reset(self, state):
        self._states = {"start": state, "before": state, "now": state}

    def update(self, action, state):
        self._states |= {"before": self._states["now"], "now": state}

    def intervene(self, state):
        self._states["now"] = state

    def features(self):
        return np.hstack(
            [self._guess.progress(self.world, self._states[name]) for name in self._guess.states]
        )

    @property
    def posterior(self):
        if not self._states or not self._guess.weights:
            return self.prior
        return softmax(self.features() @ self._guess.weights)
