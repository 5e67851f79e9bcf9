"""Labels an episode with its agent's true goal, if that is known, and with how it ended."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.errors import SipsGymError
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import goal_index
from sips_gym.trajectories.actions import AnyPDDLEnv
from sips_gym.trajectories.checks import Checker
from sips_gym.trajectories.episode import Episode, StepResult, play_back, start
from sips_gym.trajectories.setup import Setup
from sips_gym.trajectories.stuck import StuckDetector
from sips_gym.warning import warn
from sips_gym.wrappers.adapters.base import Adapter

_SEEDS_COMPARED = 12  # Two tasks that are equally likely both come up, but for one time in 2,000.


class _NoModel(Adapter):
    """Stands in for the adapter of an env that has no candidate goals. Its episodes can still be recorded."""

    @property
    def goal_names(self) -> Sequence[str]:
        return ()

    def state(self, observation: Any) -> None:
        return None


class EpisodeLabeller:
    """Tracks the true goal and the outcome through one episode.

    An agent that `is_told` its goal is given the `requested` one, or else the env's own task, or else the
    next candidate in turn. Any other agent is taken to be doing the env's task, which may be no candidate.

    Attributes:
        adapter: The env's adapter.
        current_goal: The index of the goal that the agent has now, or None if it is unknown.
        goal: The episode's label: the goal that held at every step, or None if there is no such goal.
    """

    def __init__(
        self, env: gym.Env[Any, Any], setup: Setup, number: int, requested: int | str | None, *, is_told: bool
    ) -> None:
        self._env, self._setup = env.unwrapped, setup
        self._number, self._requested, self._is_told = number, requested, is_told
        if has_principal(env) and not setup.has_envs_goals:
            raise SipsGymError("a principal pursues only its env's own goals: leave out goals and world")
        try:
            self.adapter = setup.adapt(env)
        except SipsGymError:
            if is_told or setup.arguments or setup.lacks or requested is not None:
                raise
            self.adapter = _NoModel()

    def options(self, seed: int) -> dict[str, int] | None:
        """Return the options to reset with, if the env lets us set its task."""
        if not self._setup.has_envs_goals:
            return None
        if isinstance(self._env, PDDLEnv):
            return {"goal": self._assigned(self._env.goal_names)}
        if has_principal(self._env) and "goal_names" in dir(self._env):
            with self._setup.env.make() as spare:  # The candidates may be drawn at the reset.
                start(spare, seed, None)
                return {"goal": self._assigned(spare.get_wrapper_attr("goal_names"))}
        return None

    def begin(self, result: StepResult) -> None:
        """Find the agent's goal after the reset."""
        self.adapter.begin(result.observation)
        self._info = dict(result.info)
        self._task = self._env_task(result.info)
        self.current_goal = self.goal = self._goal_at_step = self._first_goal()
        self._follows_env = self.current_goal in (None, self._task)
        self._stuck: StuckDetector | None = None
        if isinstance(self._env, AnyPDDLEnv) and isinstance(world := self.adapter.world, PDDLWorld):
            self._stuck = StuckDetector(world, self.adapter.state(result.observation))

    def update(self, result: StepResult) -> None:
        """Check whether the latest step has left the agent stuck, or the env has set another task in it.

        A new task holds from the next step, so it leaves the label alone if the episode ends here.
        """
        state = self.adapter.state(result.observation)  # Some adapters find the env's task in what they saw.
        self._goal_at_step = self.current_goal
        if self.current_goal is not None and self._follows_env:
            if self._task != self.goal:
                self.goal = None
            self._info |= result.info
            self._task = self._env_task(self._info)
            self.current_goal = self.current_goal if self._task is None else self._task
        if self._stuck is not None:
            self._stuck.update(state, self.goal if self.goal == self.current_goal else None)

    def outcome(self, result: StepResult) -> str | None:
        """Return how the episode has ended at the latest step, or None if it goes on."""
        terminated = result.terminated
        if self._follows_env:
            is_reached = (terminated or result.truncated) and self._is_success(result)
        else:
            is_reached = self._goal_holds(result)
            # A PDDL env can be stepped past its own goal, so an agent with another goal goes on.
            terminated = terminated and not isinstance(self._env, AnyPDDLEnv)
        if is_reached:
            return "reached"
        if terminated:
            return "terminated"
        if result.truncated:
            return "truncated"
        return "stuck" if self._stuck is not None and self._stuck.is_stuck else None

    def label(self) -> dict[str, Any]:
        """Return the fields of an `Episode` that give its true goal."""
        if self.goal is not None:
            return {"goal": self.goal, "goal_name": self.adapter.goal_names[self.goal]}
        # A user who passes no candidates expects the env's task to be among the env's own.
        if self.adapter.goal_names and not self._setup.arguments and self._requested is None:
            warn(
                "in some episodes the agent's task is no single candidate goal, or changes on the way. Their "
                "true goal is recorded as unknown, and scores will leave them out"
            )
        return {"goal": None, "goal_name": None}

    def _first_goal(self) -> int | None:
        names = self.adapter.goal_names
        if self._requested is None:
            return self._assigned(names) if self._is_told and self._task is None else self._task
        requested = self._assigned(names)
        # Candidates that change from episode to episode come with a task, though it may be none of them.
        env_has_task = self._task is not None or self.adapter.max_goals is not None
        if self._is_told or requested == self._task or not (env_has_task and self._setup.has_envs_goals):
            return requested
        warn(
            f"the env sets its own task, and this agent cannot be given the goal {self._requested!r}. Where "
            "the two differ, the true goal is recorded as unknown. Leave out the goal to record the env's"
        )
        return None

    def _assigned(self, names: Sequence[str]) -> int:
        return self._number % len(names) if self._requested is None else goal_index(self._requested, names)

    def _env_task(self, info: Mapping[str, Any]) -> int | None:
        task = self.adapter.env_goal(info)
        return int(task) if task is not None and task in range(len(self.adapter.goal_names)) else None

    def _is_success(self, result: StepResult) -> bool:
        verdict = self.adapter.env_success(result.reward, result.terminated, result.info)
        return self._goal_holds(result) if verdict is None else verdict

    def _goal_holds(self, result: StepResult) -> bool:
        if self._goal_at_step is None:
            return False
        return self.adapter.world.is_goal(self.adapter.state(result.observation), self._goal_at_step)


def has_principal(env: gym.Env[Any, Any]) -> bool:
    """Tell whether an env's actions are a helper's, so that the true goal is that of the one it helps."""
    return "principal_turns" in dir(env.unwrapped)


def labelled_by_replay(setup: Setup, episode: Episode, requested: int | str | None = None) -> Episode:
    """Label an episode with the goal and outcome that a replay shows, for the env's task or `requested`."""
    with setup.env.make() as env:
        labeller = EpisodeLabeller(env, setup, episode.number, requested, is_told=requested is not None)
        results, outcome = play_back(env, episode), None
        labeller.begin(next(results))
        for result in results:
            labeller.update(result)
            outcome = labeller.outcome(result)
    return dataclasses.replace(episode, **labeller.label(), outcome=outcome or "stopped")


def has_hidden_task(setup: Setup, episode: Episode) -> bool:
    """Tell whether other seeds give an episode's first observation with another task of the env."""
    tasks = set()
    with setup.env.make() as env:
        labeller = EpisodeLabeller(env, setup, episode.number, None, is_told=False)
        for seed in range(_SEEDS_COMPARED):
            result = start(env, seed, episode.options)
            if Checker(env).check(result.observation) == episode.checks[0]:
                labeller.begin(result)
                tasks.add(labeller.goal)
    return len(tasks) > 1


def matched_by_name(episode: Episode, names: Sequence[str]) -> Episode:
    """Return an episode whose true goal is the candidate of its name, if there is one."""
    places = [place for place, name in enumerate(names) if name == episode.goal_name]
    return episode if not places or episode.goal in places else dataclasses.replace(episode, goal=places[0])


def relabelled(setup: Setup, episode: Episode, *, was_told: bool) -> Episode:
    """Return an episode with its true goal looked up among other candidates than it was recorded with."""
    with setup.env.make() as env:
        adapter = setup.adapt(env)
        adapter.begin(next(play_back(env, episode)).observation)
        names = list(adapter.goal_names)
    if episode.goal_name in names:
        return matched_by_name(episode, names)
    if was_told:
        return dataclasses.replace(episode, goal=None, goal_name=None)
    return labelled_by_replay(setup, episode)
