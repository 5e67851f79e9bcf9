"""Helpers that do without goal inference: simple guesses at the goal, and a policy with a memory."""

import dataclasses
from collections.abc import Callable

import gymnasium as gym
import numpy as np
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from scipy.special import softmax

from sips_gym import Observer
from sips_gym.assistance.action_policy import ActionScores
from sips_gym.pddl.literals import fact_of

_FAR = 1e3  # in place of an infinite distance


@dataclasses.dataclass(frozen=True)
class Guess:
    """Stands in for an observer. It scores the goals by the principal's last move alone, and has no memory.

    Attributes:
        score: Given the world and the states before and after that move, it returns each goal's log weight.
    """

    score: Callable

    def make_observer(self, world, prior, seed):
        """Return the guesser."""
        return _Guesser(world, prior, self.score)


class _Guesser(Observer):
    def __init__(self, world, prior, score):
        super().__init__(world, prior)
        self._score, self._before, self._now = score, None, None

    def reset(self, state):
        self._before = self._now = state

    def update(self, action, state):
        self._before, self._now = self._now, state

    def intervene(self, state):
        self._now = state

    @property
    def posterior(self):
        return self.prior if self._now is None else softmax(self._score(self.world, self._before, self._now))


def _distances(world, state):
    return np.minimum(world.heuristics()["default"](state), _FAR)


def nearest(world, before, now, scale=4.0):
    """Favour the goals that the principal is nearest to, and most of all one that it has reached."""
    distances = _distances(world, now)
    return -distances / scale + 3.0 * (distances == 0)


def ahead(world, before, now):
    """Favour the near goals that the principal's last move brought nearer."""
    return nearest(world, before, now, scale=8.0) + np.sign(
        _distances(world, before) - _distances(world, now)
    )


def most_in_place(world, before, now):
    """Favour the words with the most letters in place, counting the next letter if it is in the hand."""
    atoms = world.decode(now).atoms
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
        scores.append(score + (("holding", top) in atoms))
    return 2.0 * np.array(scores)


class WithMasks(gym.ObservationWrapper):
    """Appends the action masks to the observation, for a `MaskedLstmPolicy`."""

    def __init__(self, env):
        super().__init__(env)
        masks = gym.spaces.Box(0, 1, (int(env.action_space.n),))
        self.observation_space = gym.spaces.flatten_space(gym.spaces.Tuple([env.observation_space, masks]))

    def observation(self, observation):
        return np.concatenate([observation, self.env.get_wrapper_attr("action_masks")()], dtype=np.float32)


class MaskedLstmPolicy(RecurrentActorCriticPolicy):
    """Gives RecurrentPPO what the other learners have: masks, and `ActionScores` if the env suits them."""

    def __init__(self, *arguments, scores_actions=False, **options):
        super().__init__(*arguments, **options)
        self.features_extractor.register_forward_hook(self._keep_input)
        self.scores = ActionScores(int(self.action_space.n)) if scores_actions else None
        if scores_actions:
            self.optimizer.add_param_group({"params": self.scores.parameters()})

    def _keep_input(self, module, inputs, features):
        self._seen, self._masks = features.tensor_split([-int(self.action_space.n)], dim=1)

    def _get_action_dist_from_latent(self, latent_pi):
        logits = self.action_net(latent_pi) + (0 if self.scores is None else self.scores(self._seen))
        return self.action_dist.proba_distribution(logits - 1e4 * (1 - self._masks))


class Recurrent:
    """Lets `evaluate_helpers` play a model that was trained in `WithMasks`."""

    def __init__(self, model):
        self._model = model

    def predict(self, observation, state, episode_start, deterministic, action_masks):
        """Return the action and the memory."""
        seen = np.concatenate([observation, action_masks], dtype=np.float32)
        return self._model.predict(seen, state, episode_start, deterministic)
