"""Records an episode as it is played."""

from __future__ import annotations

import io
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from sips_gym.assistance.envs.env import AssistanceEnv
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.pddlgym_env import PDDLGymEnv
from sips_gym.errors import SipsGymError
from sips_gym.planning.world import goal_index
from sips_gym.trajectories.actions import AnyPDDLEnv, decode_action, encode_action
from sips_gym.trajectories.files import Episode, Setup
from sips_gym.trajectories.plain import digest, plain
from sips_gym.wrappers.adapters.table import adapt

_CHECK_DIGITS = 4
_DECIMALS = 4


class Checker:
    """Digests each state of an episode. Old files hold these digests, so the recipe may never change."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = env.unwrapped
        self._facts: frozenset[Any] = frozenset()

    def check(self, observation: Any) -> str:
        """Digest the observation or, in PDDL, the facts that have changed, which no grounding affects."""
        env = self._env.current if isinstance(self._env, PDDLGymEnv) else self._env
        if not isinstance(env, PDDLEnv):
            return digest(_rounded(plain(observation)), _CHECK_DIGITS)
        state, before = env.world.decode(env.state), self._facts
        self._facts = state.atoms | {("=", *fluent, value) for fluent, value in state.values.items()}
        changes = [" ".join(map(str, _rounded(list(fact)))) for fact in self._facts ^ before]
        return digest(sorted(changes), _CHECK_DIGITS)


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Makes an env for one episode, chooses the goal, and notes every step.

    The goal is the one asked for, or else the env's own task, or else the next of the candidates in turn.
    Under a goal that is not the env's own, the episode ends as soon as that goal holds.

    Attributes:
        adapter: The env's adapter.
        goal: The index of the true goal, once the env has been reset.
        observation: The env's own latest observation, beneath any other wrappers.
        outcome: How the episode ended, or None while it goes on.
    """

    def __init__(
        self, setup: Setup, number: int, seed: int, goal: int | str | None, *, as_text: bool = False
    ) -> None:
        super().__init__(setup.env.make(as_text=as_text))
        self.adapter = adapt(self.env, setup.goals, setup.world)
        self._number, self._asked = number, goal
        self._is_pddl = isinstance(self.unwrapped, AnyPDDLEnv)
        has_envs_goals = setup.goals is None and setup.world is None
        if isinstance(self.unwrapped, AssistanceEnv) and not has_envs_goals:
            raise SipsGymError("a principal pursues only its env's own goals: leave out goals and world")
        self._sets_goal = isinstance(self.unwrapped, PDDLEnv | AssistanceEnv) and has_envs_goals
        # Episode n is the same however many episodes there are, and whichever process plays it.
        self._seed, self.agent_seed = np.random.SeedSequence([seed, number]).generate_state(2).tolist()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start the episode. Its seed and options are the recorder's own."""
        self._options = {"goal": self._choose(None)} if self._sets_goal else None
        self.observation, info = start(self.env, self._seed, self._options)
        self.adapter.begin(self.observation)
        # A PDDLEnv numbers its goal among its own candidates, which are not ours if others were given.
        is_foreign = isinstance(self.unwrapped, PDDLEnv) and not self._sets_goal
        own = None if is_foreign else self.adapter.env_goal(info)
        self.goal = self._choose(own)
        self._is_own = self.goal == own
        self._checker = Checker(self.env)
        self._actions: list[Any] = []
        self._checks = [self._checker.check(self.observation)]
        self.outcome: str | None = None
        return self.observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        recorded = encode_action(self.env, action)
        self.observation, reward, terminated, truncated, info = self.env.step(
            decode_action(self.env, recorded)
        )
        self._actions.append(recorded)
        self._checks.append(self._checker.check(self.observation))
        # A PDDL env can go on after its own goal, which is no concern of an agent with another.
        terminated = terminated and (self._is_own or not self._is_pddl)
        if terminated or truncated or not self._is_own:
            if self.adapter.world.is_goal(self.adapter.state(self.observation), self.goal):
                self.outcome = "reached"
            elif terminated or truncated:
                self.outcome = "terminated" if terminated else "truncated"
        return self.observation, reward, terminated, truncated, info

    def episode(self) -> Episode:
        """Return the episode so far."""
        return Episode(
            number=self._number,
            seed=self._seed,
            options=self._options,
            goal=self.goal,
            goal_name=self.adapter.goal_names[self.goal],
            actions=tuple(self._actions),
            outcome=self.outcome or "stopped",
            checks=tuple(self._checks),
        )

    def _choose(self, own: int | None) -> int:
        if self._asked is not None:
            return goal_index(self._asked, self.adapter.goal_names)
        return self._number % len(self.adapter.goal_names) if own is None else int(own)


def start(env: gym.Env[Any, Any], seed: int, options: Mapping[str, Any] | None) -> tuple[Any, dict[str, Any]]:
    """Reset an env in silence. BabyAI prints each layout that it rejects, which would spoil JSON output."""
    with redirect_stdout(io.StringIO()):
        return env.reset(seed=seed, options=dict(options) if options else None)


def _rounded(value: Any) -> Any:
    """Round numbers, whose last bits differ between machines, and make 1.0 the same as 1."""
    if isinstance(value, float):
        value = round(value, _DECIMALS)
        return int(value) if value.is_integer() else value
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [_rounded(item) for item in value] if isinstance(value, list) else value
