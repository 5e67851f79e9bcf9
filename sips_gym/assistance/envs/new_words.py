"""Block Words with a helper, and with different candidate words in each episode."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from sips_gym.assistance.envs.block_words import WORDS_PRINCIPAL, AssistBlockWordsEnv
from sips_gym.assistance.envs.env import AssistanceAdapter
from sips_gym.assistance.envs.principals import Principal
from sips_gym.assistance.envs.splits import is_in_split
from sips_gym.assistance.envs.word_moves import Blocks, WordMoves
from sips_gym.envs.pddl_env import Vector
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.planning.arrays import Floats
from sips_gym.planning.loading import Goals


class AssistNewWordsEnv(AssistBlockWordsEnv):
    """The principal spells one of a few words, which are drawn anew for each episode.

    ## Description
    It is `AssistBlockWordsEnv` with eight blocks and a long list of words. One word in five is kept for the
    "test" split. The principal has a head start, during which the helper can only wait.

    ## Actions
    As in `AssistBlockWordsEnv`.

    ## Observations
    As in `AssistanceEnv`, and after the state each block's height in each candidate word, as a share of the
    word's length, or 0. A goal's description has an entry for each of the helper's actions: 1 if the word
    needs it now, -1 if it would undo a part that is in place, and otherwise 0.

    ## Rewards and episode end
    As in `AssistanceEnv`. `sips_gym/AssistNewWords-v0` has a time limit.

    ## Arguments
    - `words`: the list to draw from. No word may have a letter twice.
    - `candidates`: how many to draw.
    - `head_start`: how many turns the principal takes before the helper can act.
    - `split`: which words to draw: "train", "test" or "all".
    - `principal`, `show_goal`: as in `AssistanceEnv`.
    - `render_mode`: as in `PDDLEnv`.
    """

    goal_form = "expected"
    describes_actions = True  # so that `train_helper` uses a policy that shares weights among the actions
    ppo_settings: ClassVar = {"n_steps": 16, "batch_size": 128}  # Steps are slow, so PPO updates more often.

    def __init__(
        self,
        words: Sequence[str] | None = None,
        *,
        candidates: int = 4,
        head_start: int = 2,
        principal: Principal = WORDS_PRINCIPAL,
        split: str = "train",
        show_goal: bool = False,
        render_mode: str | None = None,
    ) -> None:
        check_integer("candidates", candidates, 1)
        check_integer("head_start", head_start)
        if words is None:
            words = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").split()
        super().__init__(words, split=split, render_mode=render_mode)
        self._words, self._spellings = self.goal_names, self._task.spellings()  # type: ignore[attr-defined]
        for word, blocks in zip(self._words, self._spellings, strict=True):
            if len(set(blocks)) < len(blocks):
                raise SipsGymError(f"no word may have a letter twice, as {word!r} has")
        self._pool = [number for number, word in enumerate(self._words) if is_in_split(word.lower(), split)]
        if len(self._pool) < candidates:
            raise SipsGymError(
                f"only {len(self._pool)} of the words are in the split {split!r}, too few for {candidates} "
                "candidates: give more words, or pass split='all'"
            )
        self._head_start = head_start
        self._whole, self._whole_role = self.world, self.principal_role
        self._moves = WordMoves(self.world, self.helper_role.actions)
        self._heights = np.array([[_height(b, word) for b in self._blocks] for word in self._spellings])
        self._context_names = [f"{b} in word {n + 1}" for n in range(candidates) for b in self._blocks]
        self.goal_names = tuple(f"word {number + 1}" for number in range(candidates))
        self._assign_roles(self.helper_role.actions, self.principal_role.actions, show_goal)
        self._set_candidates(self._pool[:candidates])
        self._principal = self._make_principal(principal)

    def solo(self) -> Self:
        solo = super().solo()
        solo._head_start = 0
        return solo

    def goal_inference_adapter(self, goals: Goals) -> AssistanceAdapter:
        return _Adapter(self) if goals is None else AssistanceAdapter(self, goals)

    def describe_goals(self, state: bytes) -> Floats:
        """Return each candidate's description in a state, with shape (candidates, helper's actions)."""
        return self._moves.describe(state, [self._spellings[number] for number in self._candidates])

    def turns_left(self) -> float:
        """Return how many moves the true goal still needs of the helper alone. It is for shaping rewards."""
        return self._moves.count(self.state, self._spellings[self._candidates[self._goal]])

    def step(self, action: Any) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if self._must_wait() and self.action_space.contains(action) and action:
            *results, info = super().step(0)
            return *results, {**info, "invalid_action": True}  # type: ignore[return-value]
        return super().step(action)

    def action_masks(self) -> NDArray[np.bool_]:
        masks = super().action_masks()
        masks[1:] &= not self._must_wait()
        return masks

    def _must_wait(self) -> bool:
        return len(self.history) < self._head_start

    def _draw_candidates(self) -> Sequence[int]:
        self._set_candidates(self.np_random.choice(self._pool, len(self.goal_names), replace=False).tolist())
        if self._principal is not None:
            self._principal.set_world(self.principal_role)
        return self._candidates

    def _set_candidates(self, candidates: list[int]) -> None:
        self._candidates = candidates
        self.goal_names = tuple(self._words[number] for number in candidates)
        self.world = self._whole.with_goals(candidates)
        self.principal_role = self._whole_role.with_goals(candidates)
        self._context = self._heights[candidates].ravel()

    def _is_in_split(self, start: bytes) -> bool:
        return True  # The words are split, and the starts are not.


class _Adapter(AssistanceAdapter):
    _env: AssistNewWordsEnv

    def __init__(self, env: AssistNewWordsEnv) -> None:
        super().__init__(env, None)
        self.max_goals = len(env.goal_names)

    @property
    def description_length(self) -> int:
        return len(self._env.helper_role.actions)

    def describe_goals(self, state: bytes) -> Floats:
        return self._env.describe_goals(state)


def _height(block: str, word: Blocks) -> float:
    return (word.index(block) + 1) / len(word) if block in word else 0.0
