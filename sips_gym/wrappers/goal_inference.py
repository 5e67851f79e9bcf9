"""Runs goal inference beside any env."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from sips_gym.agents.goals import Prior
from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.inference.evidence import Step, known_state, sighting
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import Observer, ObserverSettings
from sips_gym.inference.unreachable import UnreachableGoals
from sips_gym.observers import observer_settings
from sips_gym.planning.world import Floats, Transition, World
from sips_gym.wrappers.adapters.old_gym import as_gymnasium
from sips_gym.wrappers.adapters.table import adapt
from sips_gym.wrappers.base import MaskForwardingWrapper
from sips_gym.wrappers.episode_priors import FixedPrior, PriorByName
from sips_gym.wrappers.steps import StepReader

_DIAGNOSTICS = ("kind_posterior", "goal_unreachable")


class GoalInferenceWrapper(MaskForwardingWrapper, gym.utils.RecordConstructorArgs):
    """Infers the goal of whoever is acting in an env. Observations, rewards and randomness are unchanged.

    `reset` and `step` add these to `info`:

    - "goal_posterior": float64, in the order of `goal_names`. After a reset it is the prior.
    - "goal_entropy": the posterior's entropy, in nats.
    - "step_log_probability": of the agent's last step. It is low when no candidate goal explains it.
    - "goal_mask": which entries are in use, only for envs whose candidates change between episodes.

    Args:
        env: The env to watch, with any wrappers. It may also be what `pddlgym.make` returns.
        goals: The candidate goals, if not the env's own. Their form depends on the kind of env.
            `info["true_goal"]` stays an index into the env's own goals.
        observer: "sips", "sips-paper", "sips-human", "birl", "prp", or settings such as `CollapsedSIPS()`.
        prior: Weights, in order or by name, or a function that samples a goal. By default it is uniform.
        world: Your own model of the env.
        seed: The seed of the observer's randomness.
        noise: Corrupts what the observer sees. "sips" is then the particle filter with rejuvenation,
            which assumes this noise. "sips-paper" and a `ParticleSIPS` assume their own.
        diagnostics: Further `info` entries: "kind_posterior", over the observer's kinds of agent, and
            "goal_unreachable", which is 1 for each goal that can no longer be reached.

    Example:
        >>> env = GoalInferenceWrapper(gym.make("sips_gym/DoorsKeysGems-v0"))
        >>> env.reset(seed=0)[1]["goal_posterior"].round(2)
        array([0.33, 0.33, 0.33])
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        goals: Any = None,
        *,
        observer: str | ObserverSettings = "sips",
        prior: Prior = None,
        world: World[Any] | None = None,
        seed: int = 0,
        noise: ObservationNoise | None = None,
        diagnostics: Collection[str] = (),
        **options: Any,
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(
            self,
            goals=goals,
            observer=observer,
            prior=prior,
            world=world,
            seed=seed,
            noise=noise,
            diagnostics=diagnostics,
            _disable_deepcopy=True,
            **options,
        )
        env = as_gymnasium(env)
        self._adapter = adapt(env, goals, world, **options)
        MaskForwardingWrapper.__init__(self, env)
        check_integer("seed", seed)
        self._diagnostics = _check_diagnostics(diagnostics)
        self._settings = observer_settings(observer, noise)
        self._seed, self._noise = int(seed), noise
        self._noise_rng = np.random.default_rng([self._seed, 1])
        self._state: Any = None
        self._has_ended = False
        self._steps = StepReader(env, self._adapter)
        is_fixed = self._adapter.max_goals is None
        if is_fixed and not self.goal_names:
            raise SipsGymError(f"{type(self._adapter.world).__name__} has no goal_names: nothing to infer")
        self._prior = FixedPrior(prior, self.goal_names, seed) if is_fixed else PriorByName(prior, seed)
        self._world: World[Any] | None = None
        if self.goal_names:
            self._watch(self._adapter.world)

    @property
    def observer(self) -> Observer:
        """The observer of this episode."""
        if self._world is None:
            raise SipsGymError("this env has no candidate goals until an episode begins: call reset first")
        return self._observer

    @property
    def goal_names(self) -> tuple[str, ...]:
        """The candidate goals of this episode, in the posterior's order. Padding has no names."""
        return tuple(self._adapter.goal_names)

    @property
    def goal_posterior(self) -> Floats:
        """The current posterior, as in `info`. It is all padding while there are no candidates."""
        return self._padded(np.zeros(0) if self._world is None else self._observer.posterior)

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        """Return, for each goal at least this probable, the steps that the agent is expected to take next."""
        if self._state is None:
            raise SipsGymError("there is nothing to predict yet: call reset first")
        return self._observer.predicted_plans(threshold)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        if seed is not None and self._noise is not None:
            self._noise_rng = np.random.default_rng([self._seed, 1, seed])
        self._begin(observation)
        return observation, self._report(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        if self._state is None:
            raise gym.error.ResetNeeded("Cannot call env.step() before calling env.reset()")
        is_reset = self._steps.will_reset()
        observation, reward, terminated, truncated, info = self.env.step(action)
        if is_reset:
            self._begin(observation)
        else:
            self._observe(action, observation)
            self._has_ended |= bool(terminated)
        return observation, reward, terminated, truncated, self._report(info)

    def _observe(self, action: Any, observation: Any) -> None:
        for evidence in self._steps.evidence(self._state, action, observation, has_ended=self._has_ended):
            if (state := known_state(evidence)) is not None:
                self._state = state
            if self._noise is not None and isinstance(evidence, Step):
                evidence = sighting(*self._noise.corrupt(self._observer.world, *evidence, self._noise_rng))
            self._observer.observe(evidence)

    def _watch(self, world: World[Any]) -> None:
        names, most = self.goal_names, self._adapter.max_goals
        if most is not None and not 0 < len(names) <= most:
            raise SipsGymError(
                f"this episode has {len(names)} candidate goals, but there must be from 1 to {most}, "
                f"the max_goals of {type(self._adapter).__name__}"
            )
        self._observer = self._settings.make_observer(world, self._prior.over(names), self._seed)
        self._world, self._mask = world, self._padded(np.ones(len(names)))
        self._unreachable = UnreachableGoals(world) if "goal_unreachable" in self._diagnostics else None

    def _begin(self, observation: Any) -> None:
        self._adapter.begin(observation)
        if self._adapter.world is not self._world:
            self._watch(self._adapter.world)
        self._state = self._adapter.world.relevant_part(self._adapter.state(observation))
        self._has_ended = False
        self._observer.reset(self._state)

    def _report(self, info: dict[str, Any]) -> dict[str, Any]:
        posterior = self._observer.posterior
        info = {
            **info,
            "goal_posterior": self._padded(posterior),
            "goal_entropy": abs(sum([p * math.log(p) for p in posterior.tolist() if p])),
            "step_log_probability": self._observer.log_probability,
        }
        if self._adapter.max_goals is not None:
            info["goal_mask"] = self._mask.copy()
        if "kind_posterior" in self._diagnostics:
            info["kind_posterior"] = self._observer.kind_posterior
        if self._unreachable is not None:
            info["goal_unreachable"] = self._padded(self._unreachable.at(self._state).astype(np.float64))
        return info

    def _padded(self, values: Floats) -> Floats:
        if self._adapter.max_goals is None:
            return values
        padded = np.zeros(self._adapter.max_goals)
        padded[: len(values)] = values
        return padded


def _check_diagnostics(diagnostics: Collection[str]) -> list[str]:
    if not isinstance(diagnostics, Collection):
        raise SipsGymError(f"diagnostics must be a list such as {list(_DIAGNOSTICS)}, not {diagnostics!r}")
    names = [diagnostics] if isinstance(diagnostics, str) else list(diagnostics)
    for name in names:
        if name not in _DIAGNOSTICS:
            raise unknown_name("diagnostic", name, _DIAGNOSTICS)
    return names
