"""The ids that `gymnasium.make` knows. Entry points are strings, so nothing loads until an env is made."""

import gymnasium as gym

# Name: (entry point under sips_gym, time limit in steps)
_ENVS = {
    "Taxi-v0": ("envs.domains.taxi:TaxiEnv", 100),
    "DoorsKeysGems-v0": ("envs.domains.doors_keys_gems:DoorsKeysGemsEnv", 200),
    "BlockWords-v0": ("envs.domains.block_words:BlockWordsEnv", 100),
    "IntrusionDetection-v0": ("envs.domains.intrusion_detection:IntrusionDetectionEnv", 200),
    "AssistDoorsKeysGems-v0": ("assistance.envs.doors_keys_gems:AssistDoorsKeysGemsEnv", 100),
    "AssistBlockWords-v0": ("assistance.envs.block_words:AssistBlockWordsEnv", 50),
    "AssistForaging-v0": ("assistance.envs.foraging:AssistForagingEnv", 40),
    "AssistNewWords-v0": ("assistance.envs.new_words:AssistNewWordsEnv", 50),
}


def register_envs() -> None:
    """Register every env in the `sips_gym` namespace. Calling it again does nothing."""
    for name, (entry_point, time_limit) in _ENVS.items():
        if (env_id := f"sips_gym/{name}") not in gym.registry:
            gym.register(env_id, f"sips_gym.{entry_point}", max_episode_steps=time_limit)
