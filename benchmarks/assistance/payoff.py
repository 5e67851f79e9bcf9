"""When inference pays: scripted helpers, with a principal whose single moves say less and less."""

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.assistance.study import LEARNERS, cached
from sips_gym import OneStepActor, RandomActor
from sips_gym.assistance import Helper, evaluate_helpers
from sips_gym.assistance.envs.block_words import WORDS_PRINCIPAL
from sips_gym.assistance.envs.foraging_field import HELPER
from sips_gym.grids.foraging import LOAD, MOVES

RANDOM_SHARES = (0.0, 0.2, 0.4, 0.6)
SHOWN = ("state", "move", "start", "sips", "goal")
THRESHOLDS = (0.0, 0.3, 0.5, 0.7, 0.9)
TUNING_EPISODES = 60
_SIDES = np.array(list(MOVES.values()))


def foraging_merits(env):
    """A move counts by how much nearer it comes to a free side of the food. Beside the food, loading is 1."""
    world, here, principal = env.world, (*env.game.place_of(HELPER), 0), env.state[:2]
    places = [here[:2], *(world.moved(here, move)[:2] for move in MOVES)]
    places = np.array([here[:2] if place == principal else place for place in places])
    merits = np.zeros((len(world.foods), LOAD))
    for goal, food in enumerate(world.foods):
        sides = np.array([side for side in food + _SIDES if tuple(side) != principal])
        distances = np.abs(places[:, None] - sides).sum(axis=2).min(axis=1)
        merits[goal] = [*(distances[0] - distances[1:]), world.is_goal(here, goal)]
    return merits


def words_merits(env):
    """A move counts 1 if the word needs it now, and -1 if it undoes a part that is in place."""
    return env.describe_goals(env.state)


def scripted(merits, threshold, env):
    """Return the policy that takes the action of most expected merit, or waits if that is too little."""

    def act(observation):
        expected = env.get_wrapper_attr("goal_posterior") @ merits(env.unwrapped)
        return np.where(env.action_masks(), [threshold, *expected], -np.inf).argmax()

    return act


@dataclasses.dataclass(frozen=True)
class Panel:
    """One env of the figure.

    Attributes:
        merits: Given the unwrapped env, it scores each action but waiting for each goal.
        principal: Given a share of random moves, it returns the principal.
    """

    merits: Callable
    principal: Callable

    def steps(self, study, share):
        """Return each helper's mean steps. Guesses and thresholds are fitted anew, on training episodes."""
        principal = self.principal(share)
        play = partial(evaluate_helpers, study.env, baselines=False, principal=principal)

        def helper(knows, thresholds):
            return Helper([partial(scripted, self.merits, each) for each in thresholds], knows, "posterior")

        def evaluate():
            knowledge = {name: study.fitted_knowledge(name, principal=principal) for name in SHOWN}
            trials = {name: helper(knows, THRESHOLDS) for name, knows in knowledge.items()}
            tried = play(trials, episodes=TUNING_EPISODES, split="train").outcomes
            best = {name: THRESHOLDS[tried[name].steps.mean(axis=1).argmin()] for name in SHOWN}
            tuned = {name: helper(knows, [best[name]]) for name, knows in knowledge.items()}
            result = play(tuned, episodes=study.episodes)
            return {name: result.steps(name).mean for name in SHOWN}

        return cached(study.root / f"{study.name}-payoff" / f"{share}-{study.episodes}.json", evaluate)

    def plot(self, study, axes):
        """Draw each helper's steps as a multiple of those of the one that is told the goal."""
        results = [self.steps(study, share) for share in RANDOM_SHARES]
        for name in SHOWN:
            ratios = [steps[name] / steps["goal"] for steps in results]
            axes.plot(RANDOM_SHARES, ratios, "o-", color=LEARNERS[name].colour, label=LEARNERS[name].row)
        axes.set(xlabel="Share of the principal's moves that are random", xticks=RANDOM_SHARES)
        axes.set(ylabel="Steps, relative to a helper that is told")


PANELS = {
    "foraging": Panel(foraging_merits, lambda share: OneStepActor(temperature=0.1, lapse=share)),
    "words": Panel(
        words_merits, lambda share: dataclasses.replace(WORDS_PRINCIPAL, slip=share, slips_like=RandomActor())
    ),
}
