"""Any two-agent env, as a single-agent env for the helper."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from sips_gym.assistance.envs.principals import Principal, PrincipalRunner, takes_goal
from sips_gym.errors import SipsGymError
from sips_gym.warning import WarnOnce
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.multi_agent import OneAgent, agents_of, check_watched, mask_in
from sips_gym.wrappers.adapters.parallel import ParallelAsGym
from sips_gym.wrappers.adapters.spatial import Position

_NO_GOAL_WARNING = (
    "the env names no candidate as its goal, so the principal is given a random one, which the env's rewards "
    'know nothing of. If they depend on a goal, give its index among goals= as info["true_goal"] in reset'
)


def as_game(env: Any) -> gym.Env[Any, Any]:
    """Return a Gymnasium or PettingZoo env as a Gymnasium env whose actions have a part for each agent."""
    return env if isinstance(env, gym.Env) else ParallelAsGym(env)


class HelperEnv(gym.Env[Any, Any]):
    """The learner is one agent of a game, and a principal plays the other.

    Actions and rewards are the helper's own, and its observation is flattened. Episodes end as the game's do.
    Where agents take turns, a step lasts until it is the helper's turn again.

    A principal that takes a goal gets the game's own or, if it sets none, a candidate drawn at each reset,
    with a warning. `info["true_goal"]` is its index in the posterior.

    Args:
        game: From `as_game`. It must be inside a `GoalInferenceWrapper` if the principal takes a goal.
        watch: The principal's key among the game's actions.
        principal: An agent's settings, or your own policy.
        position: The wrapper's function for an agent's position, if any.
        helper_position: The same for the helper. By default it is `position`, if the two agents'
            observations have the same space.

    Attributes:
        principal_turns: How many turns the principal has taken in this episode.
    """

    goal_form = "expected"

    def __init__(
        self,
        game: gym.Env[Any, Any],
        watch: Any,
        principal: Principal,
        position: Position | None = None,
        helper_position: Position | None = None,
    ) -> None:
        check_watched(game, watch)
        self._agents = agents_of(game.action_space)
        if len(self._agents) != 2:
            raise SipsGymError(f"a game needs a principal and a helper, but has the agents {self._agents}")
        self.game: Any = game
        if helper_position is not None and not (callable(helper_position) and position is not None):
            raise SipsGymError("helper_position must be a function of (env, observation), beside position=")
        self._position, self._helper_position = position, helper_position
        self._helper = OneAgent(game, next(agent for agent in self._agents if agent != watch))
        self._principal = OneAgent(game, watch)
        self._adapter: Any = game.get_wrapper_attr("adapter") if game.has_wrapper_attr("adapter") else None
        own = self._principal.observation_space, self._principal.action_space
        self._runner = PrincipalRunner(principal, own, f"train it as the agent {watch!r}")
        self._takes_goal = takes_goal(principal)
        self.action_space = self._helper.action_space
        self.observation_space = spaces.flatten_space(self._helper.observation_space)
        self.render_mode = getattr(game.unwrapped, "render_mode", None)
        self.metadata = {"render_modes": [], **getattr(game.unwrapped, "metadata", {})}
        self.principal_turns = 0
        self._is_foraging = "ForagingEnv" in class_names(game.unwrapped, "lbforaging")
        self._observations: Any = None
        self._info: dict[str, Any] = {}
        self._warn = WarnOnce()
        if not game.has_wrapper_attr("turns_left") and hasattr(game.unwrapped, "turns_left"):
            self.turns_left = game.unwrapped.turns_left  # A PettingZoo env is not among the wrappers.

    @property
    def viewpoint(self) -> Any:
        """The state that goals are described from: the helper's position, or else the principal's."""
        principals = self.game.get_wrapper_attr("watched_state")
        position = self._helper_position or self._shared_position
        if position is None or (seen := self._helper.own(self._observations)) is None:
            return principals
        point = np.asarray(position(self.game.unwrapped, seen), np.float64).ravel()
        if principals is not None and point.shape != np.shape(principals):
            raise SipsGymError(f"helper_position must give a point like {principals}, not {point}")
        return tuple(point.tolist())

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None:  # The game gets the same seed, and the goal must not follow from its layout.
            self._np_random = self.np_random.spawn(1)[0]
        if self._is_foraging:  # lbforaging avoids where its players last stood, which would defeat the seed.
            for player in self.game.unwrapped.players:
                player.position = None
        self._observations, self._info = self.game.reset(seed=seed, options=options)
        self._goal: Any = self._games_goal()
        goal_names = self.game.get_wrapper_attr("goal_names") if self._takes_goal else ()
        if self._goal is None and self._takes_goal:
            self._warn(_NO_GOAL_WARNING)
            self._goal = int(self.np_random.integers(len(goal_names)))
        rng = self.np_random
        if self._runner.policy is None:
            self._runner.set_world(self._adapter.world)
            rng = np.random.default_rng(rng.integers(2**63))
        self._runner.reset(self._goal, goal_names, rng)
        self.principal_turns, self._has_ended = 0, (False, False)
        self._play_until_helpers_turn()
        return self._observe(), self._helpers_info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if self._observations is None:
            raise gym.error.ResetNeeded("Cannot call env.step() before calling env.reset()")
        reward = 0.0 if any(self._has_ended) else self._play(action) + self._play_until_helpers_turn()
        return self._observe(), reward, *self._has_ended, self._helpers_info()

    def action_masks(self) -> NDArray[np.bool_] | None:
        """Return which of the helper's discrete actions are allowed: all, unless the game gives a mask."""
        return self._masks(self._helper)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the principal's goal, as an index in the posterior, if it is known."""
        return info.get("true_goal")

    def unflattened(self, observation: Any) -> Any:
        """Return one of this env's observations as the game gave it to the helper."""
        return spaces.unflatten(self._helper.observation_space, observation)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name) if hasattr(self, name) else self.game.get_wrapper_attr(name)

    def has_wrapper_attr(self, name: str) -> bool:
        return hasattr(self, name) or self.game.has_wrapper_attr(name)

    def render(self) -> Any:
        return self.game.render()

    def close(self) -> None:
        self.game.close()

    @cached_property
    def _shared_position(self) -> Position | None:
        """The principal's `position`. This raises if it cannot be applied to the helper's observation."""
        helpers, principals = self._helper.observation_space, self._principal.observation_space
        if self._position is not None and helpers != principals:
            raise SipsGymError(
                f"goals are described from where the helper is, but position= reads observations in "
                f"{principals!s:.60}, and the helper's are in {helpers!s:.60}. Pass "
                'helper_position=lambda env, observation: point, or form="posterior"'
            )
        return self._position

    def _play(self, helpers_action: Any) -> float:
        """Step the game, and return the helper's reward."""
        actions = {self._helper.watch: helpers_action} if self._is_turn_of(self._helper) else {}
        if self._is_turn_of(self._principal):
            actions[self._principal.watch] = self._principals_action()
            self.principal_turns += 1
        self._observations, rewards, terminated, truncated, self._info = self.game.step(self._joint(actions))
        self._has_ended = bool(np.all(terminated)), bool(np.all(truncated))
        if self._has_ended[0] and self._is_foraging and self.game.unwrapped.field.any():
            self._has_ended = False, True  # lbforaging also says "terminated" when its time is up.
        if isinstance(rewards, Mapping):
            return float(rewards.get(self._helper.watch, 0.0))
        return float(rewards[self._helper.watch] if np.ndim(rewards) else rewards)

    def _joint(self, actions: dict[Any, Any]) -> Any:
        if isinstance(self.game.action_space, spaces.Dict):
            return actions
        in_order = tuple(actions[agent] for agent in self._agents)
        return in_order if isinstance(self.game.action_space, spaces.Tuple) else np.array(in_order)

    def _play_until_helpers_turn(self) -> float:
        reward = 0.0
        while not any(self._has_ended) and not self._is_turn_of(self._helper):
            reward += self._play(None)
        return reward

    def _is_turn_of(self, agent: OneAgent) -> bool:
        """Tell whether an agent acts now. In PettingZoo it may have left, or have to wait for the other."""
        bare = self.game.unwrapped
        if not hasattr(bare, "possible_agents"):
            return True
        takes_turns = hasattr(bare, "agent_selection") and not bare.metadata.get("is_parallelizable", False)
        return bool(agent.watch == bare.agent_selection if takes_turns else agent.watch in bare.agents)

    def _principals_action(self) -> Any:
        if self._runner.policy is None:
            state = self.game.get_wrapper_attr("watched_state")
            return self._adapter.env_action(self._runner.agent.act(state), state)
        seen, masks = self._principal.own(self._observations), self._masks(self._principal)
        return self._runner.policy(seen, masks, self._goal)

    def _masks(self, agent: OneAgent) -> NDArray[np.bool_] | None:
        """A game may give a mask in an agent's observation, or in `info`."""
        if not isinstance(agent.action_space, spaces.Discrete):
            return None
        seen = agent.own(self._observations)
        for mask in (
            seen.get("action_mask") if isinstance(seen, Mapping) else None,
            mask_in(self._info, agent.watch),
        ):
            if np.any(mask):
                return np.asarray(mask, np.bool_)
        return np.ones(agent.action_space.n, np.bool_)

    def _games_goal(self) -> int | None:
        return None if self._adapter is None else self._adapter.env_goal(self._shared_info())

    def _observe(self) -> Any:
        """A helper that has left the game keeps its last observation."""
        if (seen := self._helper.own(self._observations)) is not None:
            self._last_observation = spaces.flatten(self._helper.observation_space, seen)
        return self._last_observation

    def _shared_info(self) -> dict[str, Any]:
        """Return the game's `info` with PettingZoo's entries for the two agents merged into it."""
        shared = {key: value for key, value in self._info.items() if key not in self._agents}
        return {
            **self._info.get(self._principal.watch, {}),
            **self._info.get(self._helper.watch, {}),
            **shared,
        }

    def _helpers_info(self) -> dict[str, Any]:
        info = self._shared_info()
        if "true_goal" in info and self._adapter is not None:  # The game's goal may change in an episode.
            if (goal := self._games_goal()) is not None or not self._takes_goal:
                self._goal = goal
            del info["true_goal"]
        return info if self._goal is None else {**info, "true_goal": self._goal}
