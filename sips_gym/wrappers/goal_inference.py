"""Runs goal inference beside any env."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, SupportsFloat

import gymnasium as gym

from sips_gym.agents.goals import Prior
from sips_gym.errors import SipsGymError
from sips_gym.inference.custom import AnyObserver
from sips_gym.inference.noise import ObservationNoise
from sips_gym.planning.world import World
from sips_gym.wrappers.adapters.layers import autoresets_of, wrappers_of
from sips_gym.wrappers.adapters.old_gym import as_gymnasium
from sips_gym.wrappers.base import MaskForwardingWrapper
from sips_gym.wrappers.properties import WatcherProperties
from sips_gym.wrappers.vectors import check_stacked_infos
from sips_gym.wrappers.watcher import Watcher, without_envs_among


class GoalInferenceWrapper(WatcherProperties, MaskForwardingWrapper, gym.utils.RecordConstructorArgs):
    """Infers the goal of whoever is acting in an env. Observations, rewards and randomness are unchanged.

    `reset` and `step` add these to `info`:

    - "goal_posterior": float64, in the order of `goal_names`. After a reset it is the prior.
    - "goal_entropy": the posterior's entropy, in nats.
    - "step_log_probability": of the agent's last step. It is low when no candidate goal explains it.
    - "no_goal_probability": that the agent pursues none of the candidates.
    - "goal_estimate": the posterior mean of the candidates, only if they are points.
    - "goal_mask": which entries are in use, only for envs whose candidates change between episodes.

    `add_log_likelihoods` brings in evidence of your own, such as gaze or speech.

    If one of your functions raises in a step, that step and at most the next are no evidence, and the episode
    can go on.

    A wrapped env can be pickled, with cloudpickle if it holds lambdas, and `gym.make(env.spec)` rebuilds it.
    To read an observation from before your wrappers changed it, this wrapper may insert a layer among them.
    That layer passes on every call and attribute, and shows in neither `str(env)` nor `env.spec`.

    Gymnasium's vector envs need posteriors of one length, so the wrapper adds a check to the vector that
    makes or first resets it. Stable-Baselines3's need that only under `GoalPosteriorObservation`. A
    `SubprocVecEnv` cannot be checked, and nor can an `AsyncVectorEnv` of envs that were made before it.

    Args:
        env: The env to watch, with any wrappers. It may also be what `pddlgym.make` returns, or an env
            of the retired `gym` package.
        goals: The candidate goals, if not the env's own. Their form depends on the kind of env.
            A function of the unwrapped env is called after each reset, for that episode's goals.
            `info["true_goal"]` stays an index into the env's own goals.
        observer: "sips", "sips-paper", "sips-human", "birl", "prp", settings such as `CollapsedSIPS()`, or
            your own subclass of `Observer`.
        prior: Weights, in order or by name, or a function that samples a goal. By default it is uniform.
            If the candidates change, weights by name are normalised over each episode's. If they name none
            of those, the prior is uniform, with one warning.
        world: Your own model of the env, or a function of the unwrapped env that gives each episode's.
        seed: The seed of the observer's randomness.
        noise: Corrupts what the observer sees. "sips" is then the particle filter with rejuvenation,
            which assumes this noise. "sips-paper" and a `ParticleSIPS` assume their own.
        diagnostics: Further `info` entries: "kind_posterior", over `observer.kind_names`;
            "step_likelihoods", the probability of the agent's last step under each goal; and
            "goal_unreachable", which is 1 for each goal that can no longer be reached. A goal that
            2,000 expansions cannot settle counts as reachable.
        position: For anything that moves among points: a function of the unwrapped env and the
            observation, which gives the agent's position.
        state: For an env that is copied: such a function, which gives the part of the state that matters.
        watch: In an env of several agents, the one to watch: an index into a `Tuple` action, or a key of a
            `Dict`. The others' moves are no evidence, and functions get this agent's own observation.
        max_goals: The length of the posterior, if `goals` or `world` is a function. By default it is the
            number of goals in the first episode, and it grows with a warning if a later one has more.
        options: What else the env's adapter takes, such as `obstacles` or `policy`.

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
        observer: AnyObserver = "sips",
        prior: Prior = None,
        world: World[Any] | Callable[[Any], World[Any]] | None = None,
        seed: int = 0,
        noise: ObservationNoise | None = None,
        diagnostics: Collection[str] = (),
        position: Callable[[Any, Any], Any] | None = None,
        state: Callable[[Any, Any], Any] | None = None,
        watch: Hashable | None = None,
        max_goals: int | None = None,
        **options: Any,
    ) -> None:
        arguments: dict[str, Any] = {
            "goals": goals,
            "observer": observer,
            "prior": prior,
            "world": world,
            "seed": seed,
            "noise": noise,
            "diagnostics": diagnostics,
            "position": position,
            "state": state,
            "watch": watch,
            "max_goals": max_goals,
            **without_envs_among(options),
        }
        gym.utils.RecordConstructorArgs.__init__(self, **arguments, _disable_deepcopy=True)
        env = as_gymnasium(env)
        self._watcher = Watcher(env, **arguments)
        MaskForwardingWrapper.__init__(self, env)
        self._autoresets = autoresets_of(env)
        self._was_reset = False
        check_stacked_infos()

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the candidate that is the env's own task, if any, given the `info` of the last reset.

        Named candidates are matched to the env's goals by name.
        """
        return self.adapter.env_goal(info)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._watcher.begin(observation, info, seed)
        if not self._was_reset:  # A vector may be given envs that were made before it.
            self._was_reset = True
            check_stacked_infos()
        return observation, self._watcher.report(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        watcher = self._watcher
        watcher.check_has_begun()
        is_reset = self._autoresets and any(layer.autoreset for layer in self._autoresets)
        observation, reward, terminated, truncated, info = self.env.step(action)
        if is_reset:
            watcher.begin(observation, info)
        else:
            watcher.observe(action, observation, info, terminated=terminated)
        return observation, reward, terminated, truncated, watcher.report(info)


def watcher_of(env: gym.Env[Any, Any]) -> Watcher:
    """Return the watcher of the outermost `GoalInferenceWrapper` among an env's wrappers, or raise."""
    for layer in wrappers_of(env):
        if isinstance(layer, GoalInferenceWrapper):
            return layer._watcher
    raise SipsGymError(f"there is no GoalInferenceWrapper among the wrappers of {env!s:.80}")
