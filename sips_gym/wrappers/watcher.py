"""Follows one agent through an env's episodes. The Gymnasium and PettingZoo wrappers both run on this."""

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.agents.goals import Prior
from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.inference.checked import checked_diagnostic, checked_posterior
from sips_gym.inference.custom import AnyObserver
from sips_gym.inference.evidence import Change, Evidence, Sighting, Step, known_state, sighting
from sips_gym.inference.filter import always_sees_actions
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import Observer, name_goals
from sips_gym.inference.unreachable import UnreachableGoals
from sips_gym.observers import OBSERVERS, new_observer, observer_settings
from sips_gym.planning.action_names import named_plans
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.space import Space
from sips_gym.planning.spatial.tables import read_points
from sips_gym.planning.world import Transition, World
from sips_gym.policies.forms import without_envs
from sips_gym.warning import WarnOnce
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.per_episode import EpisodePrior, PerEpisodeAdapter, functions_among
from sips_gym.wrappers.adapters.registry import adapt
from sips_gym.wrappers.info import copied_info
from sips_gym.wrappers.revisions import Revision, current_revision
from sips_gym.wrappers.steps import StepReader

_DIAGNOSTICS = ("kind_posterior", "step_likelihoods", "goal_unreachable")
_FEW_GOALS = 30
_NOT_OF_THE_MODEL = ("policy", "with_goal")  # These replace the env's rules, which an agent needs.


class Watcher:
    """Turns an env's resets and steps into evidence for an observer. Its arguments are the wrappers'.

    Attributes:
        adapter: What reads the env.
        options: Those that the adapter was given.
        state: The watched agent's state in the adapter's world. It is None until the agent has appeared.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        goals: Any,
        *,
        observer: AnyObserver = "sips",
        prior: Prior = None,
        seed: int = 0,
        noise: ObservationNoise | None = None,
        diagnostics: Collection[str] = (),
        **options: Any,
    ) -> None:
        self.adapter = adapt(env, goals, **options)
        self.options, self._goals = options, goals
        self.state: Any = None
        check_integer("seed", seed)
        observer_settings(observer, noise)  # This refuses bad settings now, rather than at the first reset.
        is_name = isinstance(observer, str) and observer in OBSERVERS
        self._settings = observer if is_name else observer_settings(observer)  # No reset reads a file.
        self._seed, self._noise = int(seed), noise
        self._noise_rng = np.random.default_rng([self._seed, 1])
        self._diagnostics = _check_diagnostics(diagnostics)
        self._prior = EpisodePrior(prior, self.adapter, self._seed)
        self._steps = StepReader(env, self.adapter)
        self._warn, self._warn_of_noise = WarnOnce(), WarnOnce()
        self._world: World[Any] | None = None
        self._revision: Revision | None = None
        self._steps_taken = 0
        self._has_begun = self._has_ended = False
        # Each is set before some work and cleared after it, so it stays set if that work raises.
        self._adapter_lags = self._observer_lags = False
        self._early_evidence: list[Floats] = []  # log likelihoods that came before the agent appeared
        if self.adapter.goal_names:
            self._make_observer()

    @property
    def observer(self) -> Observer:
        """The observer of this episode."""
        if self._world is None:
            raise SipsGymError("this env has no candidate goals until an episode begins: call reset first")
        return self._observer

    @property
    def posterior(self) -> Floats:
        """The current posterior, padded. It is all padding while there are no candidates."""
        if self._world is None:
            return self.padded(np.zeros(0))
        # A user's observer need not have a posterior until its first reset.
        return self.padded(checked_posterior(self._observer) if self._has_begun else self._first_prior.copy())

    @property
    def candidates(self) -> list[Any]:
        """This episode's goals as the user listed them. Any others are given as points, or else by name."""
        adapter = self.adapter
        given = adapter.goals if isinstance(adapter, PerEpisodeAdapter) else self._goals
        is_listed = (
            isinstance(given, Collection) and not isinstance(given, str) and not hasattr(given, "columns")
        )
        if is_listed and len(given) == len(adapter.goal_names):
            return list(given.values() if isinstance(given, Mapping) else given)
        return list(adapter.world.vectors if isinstance(adapter.world, Space) else adapter.goal_names)

    @property
    def model_arguments(self) -> dict[str, Any] | None:
        """The arguments that give another adapter the same candidates, or None if they are the env's own."""
        options = {name: value for name, value in self.options.items() if name not in _NOT_OF_THE_MODEL}
        if self._goals is None and options.get("world") is None:
            return None
        goals = self._episodes_goals if functions_among({"goals": self._goals}) else self._goals
        return {"goals": goals, **options}

    def _episodes_goals(self, env: Any) -> Any:
        """Stand in for the user's function, which might draw other goals if it were called again."""
        assert isinstance(self.adapter, PerEpisodeAdapter)
        return self.adapter.goals

    def check_has_begun(self) -> None:
        """Raise unless the env has been reset."""
        if not self._has_begun:
            raise gym.error.ResetNeeded("Cannot call env.step() before calling env.reset()")

    def begin(self, observation: Any, seed: int | None = None) -> None:
        """Start an episode, given the observation of the env's reset."""
        if seed is not None and self._noise is not None:
            self._noise_rng = np.random.default_rng([self._seed, 1, seed])
        self._has_begun, self._has_ended, self._early_evidence = True, False, []
        self.state, self._adapter_lags = None, True
        self.adapter.begin(observation)
        self._adapter_lags = False
        self._start(observation)

    def observe(self, action: Any, observation: Any, *, terminated: Any) -> None:
        """Update the posterior after an env step. Some envs give `terminated` by agent, as a list or dict."""
        if self.state is None:
            if self._adapter_lags:
                self.adapter.begin(observation)
                self._adapter_lags = False
            self._start(observation)
            for values in self._early_evidence:
                self._observer.add_log_likelihoods(values)
            return
        found = self._evidence(action, observation)
        if terminated is not False and terminated is not np.False_:
            self._has_ended |= _all(terminated)
        if self.adapter.open_goals != self._open_goals:
            self._make_observer()
            self._observer.reset(self.state)
        if self._observer_lags:
            found.insert(0, Change(self.state))
        for evidence in found:
            if (state := known_state(evidence)) is not None:
                self.state = state
        self._observer_lags = True
        for evidence in found:
            if self._noise is not None and isinstance(evidence, Step):
                evidence = self._corrupted(evidence, self._noise)
            self._observer.observe(evidence)
        self._observer_lags = False
        if self._revision is not None or self.adapter.world is not self._world:
            self._check_world()

    def add_log_likelihoods(self, values: ArrayLike) -> None:
        """Pass the user's own evidence on to the observer."""
        if not self._has_begun:
            raise SipsGymError("log likelihoods last only until the next reset: call reset first")
        self.observer.add_log_likelihoods(values)
        if self.state is None:  # The observer is reset when the agent appears.
            self._early_evidence.append(np.array(values, np.float64))

    def report(self, info: dict[str, Any], observer: Observer | None = None) -> dict[str, Any]:
        """Return an env's `info` with our entries added, by default from our own observer."""
        observer = self._observer if observer is None else observer
        posterior = checked_posterior(observer)
        info = copied_info(info)
        info["goal_posterior"] = posterior if self._mask is None else self.padded(posterior)
        info["goal_entropy"] = entropy(posterior)
        info["step_log_probability"] = observer.log_probability
        info["no_goal_probability"] = observer.no_goal_probability
        if self._mask is not None:
            info["goal_mask"] = self._mask.copy()
        if self._goal_vectors is not None:
            info["goal_estimate"] = posterior @ self._goal_vectors
        if "kind_posterior" in self._diagnostics:
            info["kind_posterior"] = checked_diagnostic(observer, "kind_posterior")
        if "step_likelihoods" in self._diagnostics:
            info["step_likelihoods"] = self.padded(
                checked_diagnostic(observer, "step_likelihoods", len(posterior))
            )
        if self._unreachable is not None:
            mask = np.zeros(len(posterior)) if self.state is None else self._unreachable.at(self.state)
            info["goal_unreachable"] = self.padded(mask.astype(np.float64))
        return info

    def action_name(self, action: int) -> str:
        """Return the name of one of the world's actions."""
        return self._steps.action_name(action)

    def padded(self, values: Floats) -> Floats:
        """Return a number for each candidate, followed by zeros up to the posterior's length."""
        length = self.adapter.max_goals
        if length is None or length == len(values):
            return values
        padded = np.zeros(length)
        padded[: len(values)] = values
        return padded

    def _candidates_as_vectors(self) -> Floats | None:
        """Return the candidates as an array if they are points, which they may also be under `policy=`."""
        if isinstance(world := self.adapter.world, Space):
            return world.vectors
        table = read_points(self.candidates) if "policy" in self.options else None
        return None if table is None else table.values

    def _evidence(self, action: Any, observation: Any) -> list[Evidence]:
        """Read a step. After one that could not be read, its start is unknown, so it is no evidence."""
        has_lagged, self._adapter_lags = self._adapter_lags, True
        if has_lagged:
            state = self.adapter.state(observation)
            found: list[Evidence] = [] if state is None else [Change(self.adapter.world.relevant_part(state))]
        else:
            found = self._steps.evidence(self.state, action, observation, has_ended=self._has_ended)
        self._adapter_lags = False
        return found

    def _corrupted(self, step: Step, noise: ObservationNoise) -> Sighting:
        if noise.action_error is None and always_sees_actions(self._observer):
            noise = dataclasses.replace(noise, action_error=0.0)
        return sighting(*noise.corrupt(self._observer.world, *step, self._noise_rng))

    def _start(self, observation: Any) -> None:
        """Start inference from the state that the env is in, with a new observer if the last one is stale."""
        state, world = self.adapter.state(observation), self.adapter.world
        state = None if state is None else world.relevant_part(state)
        revision = None if state is None else current_revision(world, state)
        is_revised = revision is not None and revision is not self._revision and revision.model is not world
        is_same = world is self._world and self.adapter.open_goals == self._open_goals
        self._revision, self._steps_taken = revision, 0
        if is_revised or not is_same or state is None or tuple(self.adapter.goal_names) != self._names:
            self._make_observer()
        if state is not None:
            self._check_prior()
            self._observer.reset(state)
        self.state, self._observer_lags = state, False

    def _check_prior(self) -> None:
        if not np.array_equal(self._observer.prior, self._first_prior):
            self._warn(
                f"{type(self._observer).__name__} has changed its prior, so this episode starts from what "
                "the last one left. To update a posterior in place, start it as self.prior.copy()"
            )

    def _check_world(self) -> None:
        """Warn if the world has been replaced or changed since the episode began."""
        self._steps_taken += 1
        is_replaced = self.adapter.world is not self._world
        if is_replaced or (self._revision is not None and self._revision.is_contradicted(self._steps_taken)):
            self._warn(
                f"{type(self._world).__name__} changed during an episode, and the observer goes on with the "
                "old one until the next reset. What changes within an episode belongs in the state"
            )

    def _make_observer(self) -> None:
        adapter = self.adapter
        world, names, most = adapter.world, tuple(adapter.goal_names), adapter.max_goals
        if not names or (most is not None and len(names) > most):
            raise SipsGymError(
                f"this episode has {len(names)} candidate goals, but there must be from 1 to {most}, "
                f"the max_goals of {type(adapter).__name__}"
            )
        prior = _restricted(self._prior.over(names), adapter.open_goals)
        settings = observer_settings(self._settings, self._noise, world, adapter.default_observer)
        model = world if self._revision is None else self._revision.model
        self._observer = new_observer(settings, model, prior, self._seed)
        name_goals(self._observer, names)
        self._first_prior = np.array(self._observer.prior)
        self._world, self._names, self._open_goals = world, names, adapter.open_goals
        self._goal_vectors = self._candidates_as_vectors()
        self._mask = None if most is None else self.padded(np.ones(len(names)))
        self._unreachable = UnreachableGoals(world) if "goal_unreachable" in self._diagnostics else None
        self._steps.begin()
        self._check_noise()

    def _check_noise(self) -> None:
        world, noise = self.adapter.world, self._noise
        if noise is not None and (noise.flip or noise.sigma) and type(world).features is World.features:
            self._warn_of_noise(
                f"the states of {type(world).__name__} have no facts or numbers, so the flip and sigma of "
                "noise= corrupt nothing. Set both to 0, and use missing or action_error; or pass a world= "
                "that has a features(state) method"
            )


class WatcherProperties:
    """The public members that both wrappers get from their `Watcher`."""

    _watcher: Watcher

    @property
    def observer(self) -> Observer:
        """The observer of this episode."""
        return self._watcher.observer

    @property
    def adapter(self) -> Adapter:
        """What reads the env. Its `world` is the model of this episode."""
        return self._watcher.adapter

    @property
    def watched_state(self) -> Any:
        """The watched agent's state in that model, or None before the first reset."""
        return self._watcher.state

    @property
    def goal_names(self) -> tuple[str, ...]:
        """The candidate goals of this episode, in the posterior's order. Padding has no names."""
        return tuple(self._watcher.adapter.goal_names)

    @property
    def goal_posterior(self) -> Floats:
        """The current posterior, as in `info`. It is all padding while there are no candidates."""
        return self._watcher.posterior

    def add_log_likelihoods(self, values: ArrayLike) -> None:
        """Add evidence from another source, such as gaze, speech or a language model.

        `goal_posterior` is multiplied by `exp(values)` and renormalised at once, and the next `info` shows
        it. The effect fades only as the agent may switch goals, and ends at the next reset.

        Args:
            values: The log likelihood of the evidence under each of `goal_names`, up to a constant.

        Raises:
            SipsGymError: If the shape is wrong, a value is NaN or +inf, or no goal would be left. The
                posterior is then as it was.
        """
        self._watcher.add_log_likelihoods(values)

    def predicted_plans(self, threshold: float = 0.1) -> dict[int, list[Transition]]:
        """Return, for each goal at least this probable, the steps that the agent is expected to take next."""
        if self._watcher.state is None:
            raise SipsGymError("there is nothing to predict yet: call reset first")
        return self._watcher.observer.predicted_plans(threshold)

    def predicted_actions(self, threshold: float = 0.1) -> dict[str, list[str]]:
        """Return `predicted_plans` in words: the names of the actions, by the name of the goal."""
        plans = self.predicted_plans(threshold)
        return named_plans(plans, self.goal_names, self._watcher.action_name, self.observer.world)


def entropy(posterior: Floats) -> float:
    """Return the entropy in nats. Among a few goals, a loop is quicker than NumPy."""
    if len(posterior) > _FEW_GOALS:
        return abs(float(posterior @ np.log(posterior, out=np.zeros(len(posterior)), where=posterior > 0)))
    total = 0.0
    for probability in posterior.tolist():
        if probability:
            total -= probability * math.log(probability)
    return abs(total)


def without_envs_among(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a wrapper's options in a form that it can keep, and still be pickled."""
    return {name: without_envs(value) if name == "policy" else value for name, value in options.items()}


def _all(flags: Any) -> bool:
    if not isinstance(flags, Iterable) or getattr(flags, "ndim", 1) == 0:
        return bool(flags)
    return all(flags.values() if isinstance(flags, Mapping) else flags)


def _restricted(prior: Floats, goals: Collection[int] | None) -> Floats:
    """Return a prior renormalised over some goals. If it gives them no weight, it is unchanged."""
    if not goals:
        return prior
    kept = np.zeros(len(prior))
    kept[list(goals)] = prior[list(goals)]
    return kept / kept.sum() if kept.any() else prior


def _check_diagnostics(diagnostics: Collection[str]) -> list[str]:
    if not isinstance(diagnostics, Collection):
        raise SipsGymError(f"diagnostics must be a list such as {list(_DIAGNOSTICS)}, not {diagnostics!r}")
    names = [diagnostics] if isinstance(diagnostics, str) else list(diagnostics)
    for name in names:
        if name not in _DIAGNOSTICS:
            raise unknown_name("diagnostic", name, _DIAGNOSTICS)
    return names
