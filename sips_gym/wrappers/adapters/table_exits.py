"""Works out how a table would go on from the env's own goal, were the goal elsewhere.

A model in which the true goal's state has no way out, unlike the other candidates' states, would give that
goal away. Many tables list only steps that stay there. Those of a grid still show what the steps would be,
since an action changes the state's number by the same offset wherever it is not blocked.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, TypeAlias


class Row(NamedTuple):
    """One outcome of an action."""

    action: int
    probability: float
    after: int
    reward: float
    ends: bool


Table: TypeAlias = Mapping[int, list[Row]]
"""Each state's rows, in the order of their actions."""


def with_exits(table: Table, terminal: Collection[int], goals: Collection[int]) -> dict[int, list[Row]]:
    """Return a table in which terminal states have no rows, but for some goals, which become like any state.

    A goal keeps its own rows if those lead anywhere, and otherwise gets the usual ones. A step to it has
    the usual reward, since that sets its cost.

    >>> def walk(at):
    ...     return [Row(0, 1.0, max(at - 1, 0), 0.0, False), Row(1, 1.0, min(at + 1, 4), 0.0, False)]
    >>> hall = {at: walk(at) for at in range(5)}
    >>> with_exits({**hall, 3: []}, terminal={3}, goals={3}) == hall
    True
    """
    result = {state: [] if state in terminal else rows for state, rows in table.items()}
    if not goals:
        return result
    usual = _usual_rows(result)
    for goal in goals:
        result[goal] = (
            table[goal] if _leads_on(table, goal) else list(_rows_from(goal, usual, table, terminal))
        )
    rewards = Counter(row.reward for rows in result.values() for row in rows if not row.ends)
    reward = max(rewards, key=rewards.__getitem__, default=0.0)
    return {
        state: [row._replace(reward=reward) if row.after in goals else row for row in rows]
        for state, rows in result.items()
    }


def _leads_on(table: Table, state: int) -> bool:
    return any(row.after != state for row in table[state])


def _usual_rows(table: Table) -> list[Row]:
    """Return the commonest move for each outcome of each action, with an offset in place of the state."""
    counts: defaultdict[tuple[int, int], Counter[Row]] = defaultdict(Counter)
    for state, rows in table.items():
        for action, outcomes in itertools.groupby(rows, lambda row: row.action):
            for place, row in enumerate(outcomes):
                counts[action, place][row._replace(after=row.after - state)] += 1
    return [max(seen, key=lambda row: (row.after != 0, seen[row])) for seen in counts.values()]


def _rows_from(goal: int, usual: list[Row], table: Table, terminal: Collection[int]) -> Iterator[Row]:
    """A move is blocked unless it can be undone. That says nothing of a hole, which need only be adjacent."""
    width = max((abs(row.after) for row in usual), default=1)
    for row in usual:
        target = goal + row.after
        if target in terminal:
            is_open = abs(row.after) == width or target // width == goal // width
        else:
            is_open = any(back.after == goal for back in table.get(target, ()))
        yield row._replace(after=target if is_open else goal)
