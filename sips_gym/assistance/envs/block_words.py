"""Block Words with a helper, who must infer which word the principal is spelling."""

import itertools
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.assistance.envs.env import AssistanceEnv
from sips_gym.assistance.envs.extension import Extension
from sips_gym.assistance.envs.principals import Principal
from sips_gym.envs.domains.block_words import BlockWordsEnv
from sips_gym.pddl.syntax import Ground, State

_HELPER_ACTIONS = """
  (:action lay-aside
    :parameters (?block - block)
    :precondition (and (clear ?block) (not (on-table ?block)))
    :effect (and (on-table ?block)
                 (forall (?old - block) (when (on ?block ?old) (and (clear ?old) (not (on ?block ?old)))))))

  (:action place
    :parameters (?upper ?lower - block)
    :precondition (and (clear ?upper) (on-table ?upper) (clear ?lower) (not (= ?upper ?lower)))
    :effect (and (on ?upper ?lower) (not (on-table ?upper)) (not (clear ?lower))))
"""
WORDS_PRINCIPAL = BoundedPlanner(heuristic="h_add")  # With blocks, it finishes sooner than with h_FF.
_NEW_TOWER_PROBABILITY = 0.3  # that a block starts a new tower, when blocks are piled at random


class AssistBlockWordsEnv(AssistanceEnv):
    """The principal spells one of the words. The helper moves blocks too, and can undo its work.

    ## Description
    The principal has the hand of `BlockWordsEnv`. The helper needs no hand, so it moves a block in one turn.
    Each episode starts from random towers.

    ## Actions
    `(--)` to wait; `(lay-aside a)` moves the top of a tower to the table; `(place a b)` moves a lone block
    to the top of a tower. There is a `place` for each two letters that follow each other in some word.

    ## Observations, rewards and episode end
    As in `AssistanceEnv`. `sips_gym/AssistBlockWords-v0` has a time limit.

    ## Arguments
    - `words`: the candidate goals. There are just enough blocks for any one of them.
    - `principal`, `split`, `show_goal`: as in `AssistanceEnv`.
    - `render_mode`: as in `PDDLEnv`.
    """

    def __init__(
        self,
        words: Sequence[str] = ("star", "rats", "rest", "team", "mate"),
        *,
        principal: Principal = WORDS_PRINCIPAL,
        split: str = "train",
        show_goal: bool = False,
        render_mode: str | None = None,
    ) -> None:
        task = WordsTask(words, render_mode=render_mode)
        self._blocks, useful = task.blocks(), task.neighbours()
        super().__init__(
            task,
            lambda label: label[0] == "lay-aside" or (label[0] == "place" and label[1:] in useful),
            principal_actions=("pick-up", "put-down", "stack", "unstack"),
            principal=principal,
            split=split,
            show_goal=show_goal,
        )

    def draw_start(self, rng: np.random.Generator) -> bytes:
        order = [self._blocks[index] for index in rng.permutation(len(self._blocks))]
        atoms: set[Ground] = {("hand-empty",), ("clear", order[0]), ("on-table", order[-1])}
        for upper, lower in itertools.pairwise(order):
            apart = rng.random() < _NEW_TOWER_PROBABILITY
            atoms |= {("on-table", upper), ("clear", lower)} if apart else {("on", upper, lower)}
        return self.world.encode(State(frozenset(atoms), {}))


class WordsTask(BlockWordsEnv, Extension):
    """Block Words, with the helper's actions."""

    def additions(self) -> tuple[str, dict[str, str]]:
        return _HELPER_ACTIONS, {":requirements": ":conditional-effects"}

    def blocks(self) -> list[str]:
        """Return the names of the blocks."""
        return sorted(self._letters)

    def spellings(self) -> list[list[str]]:
        """Return each word's blocks, from the table up. A letter always maps to the same block."""
        blocks = {letter: block for block, letter in self._letters.items()}
        return [
            [blocks[letter] for letter in normalize("NFC", word.lower())[::-1]] for word in self.goal_names
        ]

    def neighbours(self) -> set[Ground]:
        """Return the (upper, lower) blocks that may be next to each other in a word."""
        pairs = {
            pair for word in self.goal_names for pair in itertools.pairwise(normalize("NFC", word.lower()))
        }
        blocks = itertools.permutations(self._letters, 2)
        return {
            (upper, lower) for upper, lower in blocks if (self._letters[upper], self._letters[lower]) in pairs
        }
