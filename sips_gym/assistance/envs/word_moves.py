"""Which of the helper's moves advance or undo a word, in Block Words."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sips_gym.pddl.syntax import Ground
from sips_gym.planning.arrays import Floats
from sips_gym.planning.pddl_world import PDDLWorld

Blocks = list[str]
"""A tower or a word, from the table up."""


class WordMoves:
    """Describes words by the helper's actions: 1 if a word needs one now, -1 if it would undo the word.

    A word's facts alone say too little, since `(on a b)` is of no use until all beneath `b` is in place.

    Args:
        world: The task.
        actions: The ids of the helper's actions.
    """

    def __init__(self, world: PDDLWorld, actions: Sequence[int]) -> None:
        self._facts = world.task.facts
        self._columns = {world.task.actions[action]: column for column, action in enumerate(actions)}

    def describe(self, state: bytes, words: Sequence[Blocks]) -> Floats:
        """Return an array of shape (words, actions)."""
        rows, towers = np.zeros((len(words), len(self._columns))), self._towers(state)
        for row, word in zip(rows, words, strict=True):
            for move, sign in _signed_moves(towers, word):
                row[self._columns[move]] = sign
        return rows

    def count(self, state: bytes, word: Blocks) -> int:
        """Return how many moves the helper would need to spell a word alone."""
        moves = len(word) - 1
        for tower in self._towers(state):
            in_place = sum(tower[:height] == word[:height] for height in range(1, len(tower) + 1))
            lowest = next((height for height, block in enumerate(tower) if block in word), len(tower))
            moves -= max(in_place - 1, 0)
            moves += len(tower) - max(lowest, in_place, 1)  # Each of these must be laid aside.
        return moves

    def _towers(self, state: bytes) -> list[Blocks]:
        bits = np.unpackbits(np.frombuffer(state, np.uint8), bitorder="little")
        atoms: list[Any] = [self._facts[fact] for fact in bits.nonzero()[0].tolist()]
        above = {atom[2]: atom[1] for atom in atoms if atom[0] == "on"}
        towers = [[atom[1]] for atom in atoms if atom[0] == "on-table"]
        for tower in towers:
            while tower[-1] in above:
                tower.append(above[tower[-1]])
        return towers


def _signed_moves(towers: Sequence[Blocks], word: Blocks) -> Iterator[tuple[Ground, int]]:
    """Yield the moves that advance a word, with 1, and those that undo it, with -1."""
    for tower in towers:
        height, top = len(tower), tower[-1]
        is_in_place = tower == word[:height]
        if height > 1 and not set(tower).isdisjoint(word):
            yield ("lay-aside", top), -1 if is_in_place else 1
        if is_in_place and height < len(word) and [word[height]] in towers:
            yield ("place", word[height], top), 1
