"""Follows one agent through an env's episodes. The Gymnasium and PettingZoo wrappers both run on this."""

import copy
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.agents.goals import Prior
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.inference.checked import checked_posterior
from sips_gym.inference.custom import AnyObserver
from sips_gym.inference.evidence import Change, Evidence, Step, known_state
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import Observer, name_goals
from sips_gym.observers import OBSERVERS, new_observer, observer_settings
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.space import Space
from sips_gym.planning.spatial.tables import read_points
from sips_gym.planning.world import World
from sips_gym.policies.forms import without_envs
from sips_gym.warning import WarnOnce
from sips_gym.wrappers.adapters.multi_agent import mask_in
from sips_gym.wrappers.adapters.per_episode import EpisodePrior, PerEpisodeAdapter, functions_among
from sips_gym.wrappers.adapters.registry import adapt
from sips_gym.wrappers.corruption import Corruption
from sips_gym.wrappers.reporter import Reporter, checked_diagnostics, padded
from sips_gym.wrappers.revisions import Revision, current_revision
from sips_gym.wrappers.steps import StepReader

_NOT_OF_THE_MODEL = ("policy", "with_goal")  # These replace the env's rules, which an agent needs.


class Watcher:
    """Turns an env's resets and steps into evidence for an observer. Its arguments are the wrappers'.

    Attributes:
        adapter: What reads the env.
        options: Those that the adapter was given.
        state: The watched agent's state in the adapter's world. It is None until the agent has appeared.
        info_mask: That agent's "action_mask" in the latest `info`, if there is one.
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
        self.info_mask: Any = None
        check_integer("seed", seed)
        observer_settings(observer, noise)  # This refuses bad settings now, rather than at the first reset.
        is_name = isinstance(observer, str) and observer in OBSERVERS
        self._settings = observer if is_name else observer_settings(observer)  # No reset reads a file.
        self._seed, self._noise = int(seed), noise
        self._corruption = None if noise is None else Corruption(noise, self._seed)
        self._diagnostics = checked_diagnostics(diagnostics)
        self._prior = EpisodePrior(prior, self.adapter, self._seed)
        self._steps = StepReader(env, self.adapter)
        self._warn = WarnOnce()
        self._world: World[Any] | None = None
        self._revision: Revision | None = None
        self._steps_taken = 0
        self._has_begun = self._has_ended = False
        # Each is set before some work and cleared after it, so it stays set if that work raises.
        self._adapter_lags = self._observer_lags = False
        self._early_evidence: list[Any] = []  # log likelihoods that came before the agent appeared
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

    def begin(self, observation: Any, info: Mapping[Any, Any], seed: int | None = None) -> None:
        """Start an episode, given what the env's reset returned."""
        self.info_mask = mask_in(info, self.options.get("watch"))
        if seed is not None and self._corruption is not None:
            self._corruption.reseed(seed)
        self._has_begun, self._has_ended, self._early_evidence = True, False, []
        self.state, self._adapter_lags = None, True
        self.adapter.begin(observation)
        self._adapter_lags = False
        self._start(observation)

    def observe(self, action: Any, observation: Any, info: Mapping[Any, Any], *, terminated: Any) -> None:
        """Update the posterior after an env step. Some envs give `terminated` by agent, as a list or dict."""
        self.info_mask = mask_in(info, self.options.get("watch"))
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
            if self._corruption is not None and isinstance(evidence, Step):
                evidence = self._corruption.sighting(evidence, self._observer)
            self._observer.observe(evidence)
        self._observer_lags = False
        if self._revision is not None or self.adapter.world is not self._world:
            self._check_world()

    def add_log_likelihoods(self, values: ArrayLike | Mapping[str, float]) -> None:
        """Pass the user's own evidence on to the observer."""
        if not self._has_begun:
            raise SipsGymError("log likelihoods last only until the next reset: call reset first")
        self.observer.add_log_likelihoods(values)
        if self.state is None:  # The observer is reset when the agent appears.
            self._early_evidence.append(copy.copy(values))

    def report(self, info: dict[str, Any], observer: Observer | None = None) -> dict[str, Any]:
        """Return an env's `info` with our entries added, by default from our own observer."""
        return self._reporter.report(info, self._observer if observer is None else observer, self.state)

    def action_name(self, action: int) -> str:
        """Return the name of one of the world's actions."""
        return self._steps.action_name(action)

    def padded(self, values: Floats) -> Floats:
        """Return a number for each candidate, followed by zeros up to the posterior's length."""
        return padded(values, self.adapter.max_goals)

    def _candidates_as_vectors(self) -> Floats | None:
        """Return the candidates as an array if they are points, which they may also be under `policy=`."""
        if isinstance(world := self.adapter.world, Space):
            return world.vectors
        table = read_points(self.candidates) if "policy" in self.options else None
        return None if table is None else table.values

    def _evidence(self, action: Any, observation: Any) -> list[Evidence]:
        """Read a step. After one that could not be read, its start is unknown, so it is no evidence."""
        self.adapter._note_mask(self.info_mask)
        has_lagged, self._adapter_lags = self._adapter_lags, True
        if has_lagged:
            state = self.adapter.state(observation)
            found: list[Evidence] = [] if state is None else [Change(self.adapter.world.relevant_part(state))]
        else:
            found = self._steps.evidence(self.state, action, observation, has_ended=self._has_ended)
        self._adapter_lags = False
        return found

    def _start(self, observation: Any) -> None:
        """Start inference from the state that the env is in, with a new observer if the last one is stale."""
        self.adapter._note_mask(self.info_mask)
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
        self._reporter = Reporter(world, len(names), most, self._candidates_as_vectors(), self._diagnostics)
        self._steps.begin()
        if self._corruption is not None:
            self._corruption.check(world)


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
