"""Runs goal inference beside one of PettingZoo's envs whose agents take turns."""

from typing import Any

import numpy as np
from pettingzoo.utils.wrappers import BaseWrapper

from sips_gym.wrappers.adapters.parallel import moves_at_once
from sips_gym.wrappers.properties import WatcherProperties
from sips_gym.wrappers.watcher import Watcher


class TurnBasedGoalInferenceWrapper(WatcherProperties, BaseWrapper):  # type: ignore[misc]
    """What `ParallelGoalInferenceWrapper` gives for an `AECEnv`. It is one too, and `last` has the posterior.

    Some envs only collect their agents' actions in turn, and then move them all. A step of inference is then
    a whole round.
    """

    def __init__(self, env: Any, watch: Any, watcher: Watcher) -> None:
        BaseWrapper.__init__(self, env)
        self._watcher, self._watch = watcher, watch
        self._round: dict[Any, Any] = {}  # the actions that have not yet taken effect
        self._infos: dict[Any, dict[str, Any]] | None = None  # made on request, once for each step

    @property
    def infos(self) -> dict[Any, dict[str, Any]]:
        """Each agent's `info`, with our entries added."""
        if self._infos is None:
            agents, report = self.env.possible_agents, self._watcher.report
            self._infos = {
                key: report(info) if key in agents else info for key, info in self.env.infos.items()
            }
        return self._infos

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.env.reset(seed=seed, options=options)
        self._round, self._infos = {}, None
        self._watcher.begin(self._observations(), self.env.infos, seed)

    def step(self, action: Any) -> None:
        self._watcher.check_has_begun()
        env, agent = self.env, self.env.agent_selection
        is_playing = agent in self._playing()
        env.step(action)
        self._infos = None
        if not is_playing:  # An agent that has finished is stepped only to remove it.
            return
        self._round[agent] = action
        if not moves_at_once(env) or self._round.keys() >= self._playing():
            actions, self._round = self._round, {}
            terminated = bool(env.terminations.get(self._watch))
            self._watcher.observe(actions, self._observations(), env.infos, terminated=terminated)

    def _playing(self) -> set[Any]:
        env = self.env
        return {agent for agent in env.agents if not (env.terminations[agent] or env.truncations[agent])}

    def _observations(self) -> dict[Any, Any]:
        """Return the watched agent's, if it is there. Any draw of noise is undone, for the agent to make."""
        if self._watch not in self.env.agents:
            return {}
        generator = getattr(self.env.unwrapped, "np_random", None)
        if not isinstance(generator, np.random.Generator):
            return {self._watch: self.env.observe(self._watch)}
        state = generator.bit_generator.state
        observation = self.env.observe(self._watch)
        generator.bit_generator.state = state
        return {self._watch: observation}
