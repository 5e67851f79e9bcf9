"""Level-based foraging with a helper, who must infer which food the principal wants."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.one_step import OneStepActor
from sips_gym.assistance.adapter import HistoryAdapter
from sips_gym.assistance.envs.foraging_field import HELPER, PRINCIPAL, Field
from sips_gym.assistance.envs.foraging_picture import field_image, field_text
from sips_gym.assistance.envs.principals import Principal, PrincipalRunner
from sips_gym.assistance.envs.splits import check_split, is_in_split
from sips_gym.envs.options import checked_options
from sips_gym.envs.pddl_env import PDDLEnv, Vector
from sips_gym.envs.rendering.window import Window
from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.grids.foraging import LOAD, MOVES, NONE, ForagingState, ForagingWorld
from sips_gym.inference.evidence import Change, Evidence, Step
from sips_gym.inference.likelihoods.planner.foraging import ForagingSIPS
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import WAIT, goal_index
from sips_gym.wrappers.adapters.base import Adapter

_PRINCIPAL = OneStepActor(temperature=0.1, lapse=0.3)
_SIDEWAYS = {1: (3, 4), 2: (3, 4), 3: (1, 2), 4: (1, 2)}  # the two moves at right angles to each move
_DESCRIPTION_LENGTH = 6  # an offset, its signs and two distances


class AssistForagingEnv(gym.Env[Vector, Any]):
    """The principal walks to one of the foods, which takes two to load. A slow helper must set off early.

    ## Description
    It runs on lbforaging, from the `multiagent` extra. Each episode has a new layout: foods near the edges,
    the principal on an edge and the helper in the middle. The principal walks to its food, steps aside for
    the helper, and tries to load until the helper joins it. By default three in ten of its moves are random.

    ## Actions
    `Discrete(6)`, as in lbforaging: none, north, south, west, east and load. A step is `pace` turns of the
    game. The helper acts in the first and, unless it does nothing, loads in the rest.

    ## Observations
    A float32 vector, named in `observation_names`, with places as (row, column) in lengths of the field: the
    helper from the middle; the principal from the helper; each food from the helper and from the principal,
    the nearest to the principal first; and the principal's last action, one-hot. A goal's description is its
    place from the helper, the signs of that, and its distances from the helper and from the principal.

    ## Rewards
    -1 for each turn.

    ## Episode end
    It terminates when the principal's food is loaded. `sips_gym/AssistForaging-v0` has a time limit.
    `info["true_goal"]` numbers the foods in reading order, and `reset` takes the option "goal".

    ## Arguments
    - `size`, `foods`: the side of the field, and how many foods it has.
    - `pace`: how many turns a step lasts.
    - `principal`: an agent's settings, or a policy or function that is given lbforaging's own observation. A
      function of `(observation, goal)` is also told which food to walk to.
    - `split`: which layouts to draw: "train", "test" (one in five, and none of "train") or "all".
    - `render_mode`: as in `PDDLEnv`.

    Attributes:
        game: lbforaging's env. Its first player is the principal.
        world: The principal's model of this episode.
        history: The evidence about the principal from each turn of this episode.
    """

    metadata = PDDLEnv.metadata
    goal_form = "expected"
    action_names = ("none", "north", "south", "west", "east", "load")

    def __init__(
        self,
        size: int = 16,
        foods: int = 5,
        *,
        pace: int = 3,
        principal: Principal = _PRINCIPAL,
        split: str = "train",
        render_mode: str | None = None,
    ) -> None:
        check_integer("size", size, 6)
        check_integer("foods", foods, 1, size // 2)  # More might not fit, since foods are kept apart.
        check_integer("pace", pace, 1)
        check_split(split)
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown_name("render mode", render_mode, self.metadata["render_modes"])
        self.game, self.split, self.render_mode = Field(size, foods), split, render_mode
        self._size, self._pace = size, pace
        spaces = self.game.observation_space[PRINCIPAL], self.game.action_space[PRINCIPAL]
        self._principal = PrincipalRunner(principal, spaces, "train it on lbforaging, with this many foods")
        self.observation_names = _observation_names(foods)
        self.observation_space = gym.spaces.Box(-1, 1, (len(self.observation_names),), np.float32)
        self.action_space = gym.spaces.Discrete(len(self.action_names))
        self.world = ForagingWorld((size, size), [])
        self.history: list[Evidence] = []
        self._window = Window()

    @property
    def goal_names(self) -> tuple[str, ...]:
        """This episode's foods."""
        return tuple(self.world.goal_names)

    @property
    def state(self) -> ForagingState:
        """The principal's state in `world`. No food is taken until the episode ends."""
        return (*self.game.place_of(PRINCIPAL), 0)

    @property
    def principal_turns(self) -> int:
        """How many turns the principal has taken in this episode."""
        return len(self.history)

    def goal_inference_adapter(self, goals: Any) -> Adapter:
        """Return what lets `GoalInferenceWrapper` watch the principal."""
        if goals is not None:
            raise SipsGymError("the candidates are each episode's foods: leave out goals")
        return _Adapter(self)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        options = checked_options(options, ["goal"])
        self._draw_layout()
        self._foods = np.array(self.world.foods)
        goal = int(self.np_random.integers(len(self._foods)))
        self._goal = goal if options.get("goal") is None else goal_index(options["goal"], self.goal_names)
        # A separate random stream makes the principal depend on the seed alone.
        self._rng = np.random.default_rng(self.np_random.integers(2**63))
        self._principal.set_world(self.world)
        self._principal.reset(self._goal, self.goal_names, self._rng)
        self.history, self._last_move = [], NONE
        return self._observe(), self._info()

    def step(self, action: Any) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        number = action[()] if isinstance(action, np.ndarray) else action  # `predict` gives a 0-d array
        check_integer("an action", number, 0, LOAD)
        own, turns = int(number), 0
        while turns < self._pace and not self._is_loaded():
            self._take_turn(own)
            own, turns = NONE if own == NONE else LOAD, turns + 1
        return self._observe(), -float(turns), self._is_loaded(), False, self._info()

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which of the helper's actions would do something. Doing nothing is always allowed."""
        state = (*self.game.place_of(HELPER), 0)
        moves = [self.world.moved(state, move) != state for move in MOVES]
        return np.array([True, *moves, self.world.foods_beside(state) != 0])

    def describe_goals(self) -> Floats:
        """Return a description of each food, as above."""
        from_helper = self._foods - self.game.place_of(HELPER)
        from_principal = self._foods - self.game.place_of(PRINCIPAL)
        distances = np.abs([from_helper, from_principal]).sum(axis=2).T
        return np.concatenate(
            [from_helper / self._size, np.sign(from_helper), distances / self._size], axis=1
        )

    def turns_left(self) -> float:
        """Return how many turns the helper needs to walk to the true goal. It is for shaping rewards."""
        return self._pace * self.world.heuristic((*self.game.place_of(HELPER), 0), self._goal)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            return field_text(self.game, self.world.foods)
        image = field_image(self.game, self.world.foods)
        return (
            image
            if self.render_mode == "rgb_array"
            else self._window.show(image, self.metadata["render_fps"])
        )

    def close(self) -> None:
        self._window.close()

    def _draw_layout(self) -> None:
        self.game.np_random = self.np_random
        while True:
            self.game.reset()
            foods = ForagingWorld.of(self.game).foods
            if len(foods) == self.game.max_num_food and is_in_split(f"{foods} {self.state}", self.split):
                named = {f"food {number + 1}": food for number, food in enumerate(foods)}
                self.world = ForagingWorld(self.game.field_size, foods, named)
                return

    def _is_loaded(self) -> bool:
        return not self.game.field[self.world.foods[self._goal]]

    def _take_turn(self, helpers_action: int) -> None:
        chosen = self._principals_choice()
        move = self._last_move = self._avoid_helper(chosen, helpers_action)
        self.game.step((move, helpers_action))
        own = Step(move if move in MOVES else WAIT, self.state)
        self.history.append(own if move == chosen else Change(self.state))  # A forced move is no evidence.

    def _principals_choice(self) -> int:
        """The principal loads beside its own food, and nowhere else."""
        if self.world.is_goal(self.state, self._goal):
            return LOAD
        if self._principal.policy is None:
            move = self._principal.agent.act(self.state)
        else:
            move = self._principal.policy(self.game.observe(PRINCIPAL), None, self._goal)
            check_integer("the principal's action", move, 0, LOAD)
        return int(move) if move in MOVES else NONE

    def _avoid_helper(self, chosen: int, helpers_action: int) -> int:
        """Return the principal's choice or, if it would meet the helper, its best step to the side."""
        state, helper = self.state, (*self.game.place_of(HELPER), 0)
        taken = helper, self.world.moved(helper, helpers_action)
        if (target := self.world.moved(state, chosen)) not in taken:
            return chosen
        sides = self._rng.permutation(_SIDEWAYS[helpers_action if target == state else chosen]).tolist()
        free = {
            side: after for side in sides if (after := self.world.moved(state, side)) not in (state, *taken)
        }
        return min(free, key=lambda side: self.world.heuristic(free[side], self._goal), default=NONE)

    def _observe(self) -> Vector:
        if self.render_mode == "human":
            self.render()
        principal, helper = np.array([self.game.place_of(PRINCIPAL), self.game.place_of(HELPER)])
        foods = self._foods[np.abs(self._foods - principal).sum(axis=1).argsort(kind="stable")]
        places = [helper - self._size // 2, principal - helper, foods - helper, foods - principal]
        last_move = np.arange(len(self.action_names)) == self._last_move
        return np.concatenate([np.concatenate(places, axis=None) / self._size, last_move], dtype=np.float32)

    def _info(self) -> dict[str, Any]:
        return {"action_mask": self.action_masks().view(np.int8), "true_goal": self._goal}


class _Adapter(HistoryAdapter):
    """Watches the principal among each episode's foods."""

    _env: AssistForagingEnv
    is_exact = True
    default_observer = ForagingSIPS()

    def __init__(self, env: AssistForagingEnv) -> None:
        self._env, self.world, self.max_goals = env, env.world, env.game.max_num_food

    @property
    def description_length(self) -> int:
        return _DESCRIPTION_LENGTH

    def begin(self, observation: Any) -> None:
        super().begin(observation)
        self.world = self._env.world

    def state(self, observation: Any) -> ForagingState:
        return self._env.state

    def describe_goals(self, state: ForagingState) -> Floats:
        return self._env.describe_goals()


def _observation_names(foods: int) -> tuple[str, ...]:
    places = ["helper from middle", "principal from helper"]
    places += [
        f"food {rank + 1} from {player}" for player in ("helper", "principal") for rank in range(foods)
    ]
    moves = (f"principal did {name}" for name in AssistForagingEnv.action_names)
    return (*(f"{place}: {axis}" for place in places for axis in ("row", "column")), *moves)
