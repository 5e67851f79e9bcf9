"""Digests of states, which show whether a replay matches its recording."""

from contextlib import closing
from typing import Any

import gymnasium as gym

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.pddlgym_env import PDDLGymEnv
from sips_gym.trajectories.episode import Episode, play_back
from sips_gym.trajectories.plain import digest, plain

_CHECK_DIGITS = 4  # A changed state passes with a chance of 1 in 65,536, and files stay small.
_DECIMALS = 4  # well within single precision


class Checker:
    """Digests each state of an episode. Old files hold these digests, so they may never change."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = env.unwrapped
        self._facts: frozenset[Any] = frozenset()

    def check(self, observation: Any) -> str:
        """Digest the observation or, in PDDL, the changed facts, which do not depend on the grounder."""
        env = self._env.current if isinstance(self._env, PDDLGymEnv) else self._env
        if not isinstance(env, PDDLEnv):
            return digest(_rounded(plain(observation)), _CHECK_DIGITS)
        state, before = env.world.decode(env.state), self._facts
        self._facts = state.atoms | {("=", *fluent, value) for fluent, value in state.values.items()}
        changes = [" ".join(map(str, _rounded(list(fact)))) for fact in self._facts ^ before]
        return digest(sorted(changes), _CHECK_DIGITS)


def checks_of(env: gym.Env[Any, Any], episode: Episode) -> tuple[str, ...]:
    """Play an episode back in a new env, which is then closed, and return the digest of each state."""
    with closing(env):
        checker = Checker(env)
        return tuple(checker.check(result.observation) for result in play_back(env, episode))


def _rounded(value: Any) -> Any:
    """Round numbers, whose last bits differ between machines, and make 1.0 the same as 1."""
    if isinstance(value, float):
        value = round(value, _DECIMALS)
        return int(value) if value.is_integer() else value
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [_rounded(item) for item in value] if isinstance(value, list) else value
