"""A helper with a memory, which may learn to infer the goal itself."""

import gymnasium as gym
import numpy as np
from sb3_contrib import RecurrentPPO
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy

from sips_gym.assistance import make_helper_env
from sips_gym.assistance.action_policy import ActionScores
from sips_gym.assistance.training import ENVS, describes_actions, ppo_settings
from sips_gym.assistance.vector import TrainingEnvs

LSTM = {"lstm_hidden_size": 64, "net_arch": [], "shared_lstm": True, "enable_critic_lstm": False}


def train_with_memory(env, knows, *, steps, seed, callback, settings):
    """Do as `train_helper` does, with RecurrentPPO."""
    envs = TrainingEnvs(lambda: MasksInObservation(make_helper_env(env, knows, split="train")), ENVS)
    network = {**LSTM, "scores_actions": describes_actions(envs.envs[0])}
    options = ppo_settings(envs.envs[0], {**settings, "policy_kwargs": network})
    return RecurrentPPO(MaskedLstmPolicy, envs, seed=seed * ENVS, device="cpu", **options).learn(
        steps, callback
    )


class MasksInObservation(gym.ObservationWrapper):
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


class MaskedLstmPlayer:
    """Lets `evaluate_helpers` play a model that was trained in `MasksInObservation`."""

    def __init__(self, model):
        self._model = model

    def predict(self, observation, state, episode_start, deterministic, action_masks):
        """Return the action and the memory."""
        seen = np.concatenate([observation, action_masks], dtype=np.float32)
        return self._model.predict(seen, state, episode_start, deterministic)
