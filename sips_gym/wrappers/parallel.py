"""Runs goal inference beside one of PettingZoo's envs."""

import importlib.util
from typing import TYPE_CHECKING, Any

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.wrappers.adapters.parallel import ParallelAsGym, takes_turns
from sips_gym.wrappers.properties import WatcherProperties
from sips_gym.wrappers.watcher import Watcher, without_envs_among

if TYPE_CHECKING or importlib.util.find_spec("pettingzoo"):
    from pettingzoo.utils.wrappers import BaseParallelWrapper
else:  # `from sips_gym import *` must work without the extra.
    BaseParallelWrapper = object

Infos = dict[Any, dict[str, Any]]


class ParallelGoalInferenceWrapper(WatcherProperties, BaseParallelWrapper):  # type: ignore[misc]
    """Infers the goal of one agent of a PettingZoo env. The others' moves are no evidence.

    Every agent's `info` gets the entries that `GoalInferenceWrapper` adds. Once the watched agent has left
    the env, they stay as they were. Given an `AECEnv`, whose agents take turns, it returns one, to be used
    through `agent_iter`, `last` and `step` as before.

    If the env was converted by `turn_based_aec_to_parallel`, an action given out of turn is no evidence.

    Args:
        env: The env to watch, with any wrappers.
        watch: The name of the agent to watch.
        goals: The candidate goals, as for `GoalInferenceWrapper`.
        options: Any other argument of `GoalInferenceWrapper`. A function of `(env, observation)` gets the
            unwrapped env and the watched agent's own observation.
    """

    def __new__(cls, env: Any = None, watch: Any = None, goals: Any = None, **options: Any) -> Any:
        if not takes_turns(env):
            return super().__new__(cls)
        from sips_gym.wrappers.turn_based import TurnBasedGoalInferenceWrapper  # It imports PettingZoo.

        return TurnBasedGoalInferenceWrapper(env, watch, _new_watcher(env, watch, goals, options))

    def __init__(self, env: Any, watch: Any, goals: Any = None, **options: Any) -> None:
        self._watcher = _new_watcher(env, watch, goals, options)
        BaseParallelWrapper.__init__(self, env)
        self._watch = watch

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Infos]:
        observations, infos = self.env.reset(seed=seed, options=options)
        self._watcher.begin(observations, infos, seed)
        return observations, self._report(infos, observations)

    def step(self, actions: dict[Any, Any]) -> tuple[Any, Any, Any, Any, Infos]:
        self._watcher.check_has_begun()
        chosen = dict(actions)  # A wrapper beneath may change the dict in place.
        observations, rewards, terminations, truncations, infos = self.env.step(actions)
        self._watcher.observe(chosen, observations, infos, terminated=bool(terminations.get(self._watch)))
        return observations, rewards, terminations, truncations, self._report(infos, observations)

    def _report(self, infos: Infos, observations: dict[Any, Any]) -> Infos:
        """Entries that belong to no agent, such as "common", are left as they are."""
        agents = (agent for agent in self.env.possible_agents if agent in infos or agent in observations)
        return {**infos, **{agent: self._watcher.report(infos.get(agent, {})) for agent in agents}}


def _new_watcher(env: Any, watch: Any, goals: Any, options: dict[str, Any]) -> Watcher:
    require("pettingzoo", "multiagent")
    view = ParallelAsGym(env)
    if watch is None:
        raise SipsGymError(f"watch must be one of the agents {env.possible_agents}, not None")
    return Watcher(view, goals, watch=watch, **without_envs_among(options))
