"""The ids that `gymnasium.make` knows. Entry points are strings, so nothing loads until an env is made."""

import gymnasium as gym

# Name: (entry point under sips_gym.envs, time limit in steps)
_ENVS = {
    "Taxi-v0": ("domains.taxi:TaxiEnv", 100),
    "DoorsKeysGems-v0": ("domains.doors_keys_gems:DoorsKeysGemsEnv", 200),
    "BlockWords-v0": ("domains.block_words:BlockWordsEnv", 100),
    "IntrusionDetection-v0": ("domains.intrusion_detection:IntrusionDetectionEnv", 200),
    "AssistDoorsKeysGems-v0": ("assistance.doors_keys_gems:AssistDoorsKeysGemsEnv", 100),
    "AssistBlockWords-v0": ("assistance.block_words:AssistBlockWordsEnv", 50),
}


def register_envs() -> None:
    """Register every env in the `sips_gym` namespace. Calling it again does nothing."""
    for name, (entry_point, time_limit) in _ENVS.items():
        if (env_id := f"sips_gym/{name}") not in gym.registry:
            gym.register(env_id, f"sips_gym.envs.{entry_point}", max_episode_steps=time_limit)
