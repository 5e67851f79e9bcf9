"""Records an episode as it is played."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.bridges import fewest_steps
from sips_gym.trajectories.actions import decode_action, encode_action
from sips_gym.trajectories.checks import Checker, checks_of
from sips_gym.trajectories.episode import Episode, StepResult, start
from sips_gym.trajectories.labels import EpisodeLabeller
from sips_gym.trajectories.setup import Setup


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Makes an env for one episode, and records every step. An agent's own wrappers go above it.

    Attributes:
        agent_seed: The seed of the agent's randomness.
        outcome: How the episode ended, or None while it goes on.
    """

    def __init__(
        self,
        setup: Setup,
        number: int,
        seed: int,
        goal: int | str | None,
        *,
        is_told: bool = True,
        as_text: bool = False,
    ) -> None:
        super().__init__(setup.env.make(as_text=as_text))
        self._labeller = EpisodeLabeller(self.env, setup, number, goal, is_told=is_told)
        self._setup, self._number = setup, number
        # Episode n is the same however many episodes there are, and whichever process plays it.
        seeds = np.random.SeedSequence([seed, number]).generate_state(3).tolist()
        self._seed, self.agent_seed, wrappers_seed = seeds
        self._wrappers_rng = np.random.default_rng(wrappers_seed)
        self._allows_unseen_steps = False

    @property
    def np_random(self) -> np.random.Generator:
        """A generator for the wrappers above, since a replay would lack their draws from the env's."""
        return self._wrappers_rng

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._wrappers_rng = generator

    @property
    def observation(self) -> Any:
        """The env's own latest observation, beneath any other wrappers."""
        return self._result.observation

    @property
    def goal(self) -> int:
        """The current goal of an agent that is told its goal. The env may change it during an episode."""
        assert self._labeller.current_goal is not None
        return self._labeller.current_goal

    @property
    def candidates(self) -> Sequence[str]:
        """The names of the episode's candidate goals."""
        return self._labeller.adapter.goal_names

    @property
    def steps(self) -> int:
        """The number of steps recorded so far."""
        return len(self._actions)

    def forget_goal(self) -> None:
        """Record the true goal as unknown, since the agent has left the one that it was given."""
        self._labeller.goal = None

    def allow_unseen_steps(self) -> None:
        """Allow for wrappers above that change the env's state without stepping it, as by turning the agent.

        The steps that would have made such a change are recorded in its place.
        """
        self._allows_unseen_steps = True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start the episode. Its seed and options are the recorder's own."""
        self._options = self._labeller.options(self._seed)
        result = start(self.env, self._seed, self._options)
        self._labeller.begin(result)
        self._checker = Checker(self.env)
        self._actions: list[Any] = []
        self._checks: dict[int, str] = {}  # by step
        self._record(result)
        self.outcome: str | None = None
        return result.observation, result.info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        recorded = encode_action(self.env, action)
        skipped = self._skipped_actions()
        result = StepResult(*self.env.step(decode_action(self.env, recorded)))
        self._actions += [*skipped, recorded]
        self._record(result)
        self._labeller.update(result)
        self.outcome = self._labeller.outcome(result)
        has_terminated = self.outcome is not None and (result.terminated or not result.truncated)
        return result._replace(terminated=has_terminated)

    def override_ending(self, terminated: bool, truncated: bool) -> None:
        """Use the flags of the wrappers above, which may end an episode early or let it go on."""
        if self.outcome not in ("reached", "stuck"):  # These are our verdicts, which the wrappers only echo.
            ending = self._result._replace(
                terminated=terminated, truncated=truncated or self._result.truncated
            )
            self.outcome = self._labeller.outcome(ending)

    def episode(self) -> Episode:
        """Return the episode so far, after checking that it replays in a new env."""
        episode = Episode(
            number=self._number,
            seed=self._seed,
            options=self._options,
            **self._labeller.label(),
            actions=tuple(self._actions),
            outcome=self.outcome or "stopped",
            checks=(),
            where=self._setup.env.id,
        )
        checks = checks_of(self._setup.env.make(), episode)
        for step, check in self._checks.items():
            if checks[step] != check:
                raise episode.error(
                    step,
                    "a replay differs, so the episode is not saved. Either the env has randomness that the "
                    "seed of its reset does not fix, or a wrapper changes the env without stepping it",
                )
        return dataclasses.replace(episode, checks=checks)

    def _record(self, result: StepResult) -> None:
        self._result = result
        self._checks[self.steps] = self._checker.check(result.observation)
        self._last_state = self._state()

    def _state(self) -> Any:
        return self._labeller.adapter.state(self.observation) if self._allows_unseen_steps else None

    def _skipped_actions(self) -> list[Any]:
        """Return the actions that lead from where the last step left the env to where it is now."""
        if (state := self._state()) == self._last_state:
            return []
        adapter = self._labeller.adapter
        if (steps := fewest_steps(adapter.world, self._last_state, state)) is None:
            raise SipsGymError("a wrapper has changed the env's state in a way that no replay could repeat")
        return [encode_action(self.env, adapter.env_action(step.action, step.state)) for step in steps]
