"""Kernels treat a large tuple, which is passed by reference, as Python does."""

from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel


class Columns(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray
    scale: float


class Table(NamedTuple):
    span: tuple[int, int]
    columns: Columns
    total: np.ndarray


@inline
def weighted(columns, index):
    return (columns.a[index] + columns[1][index] + columns[-2][index]) * columns.scale


def add_up(table, skipped):
    (start, end), columns, total = table
    for index in range(start, end):
        total[0] += weighted(columns, index)
        columns.c[index] = total[0]  # The arrays may be one and the same, though the tuples never change.
    return total[0] if skipped is None else total[0] - skipped.columns.scale


def table():
    shared = np.arange(6.0)
    return Table((1, 5), Columns(shared, np.arange(12)[::2], shared, shared, 0.5), shared[2:])


def test_fields_by_name_by_position_and_by_unpacking():
    compiled = kernel(add_up)
    for skipped in (None, table()):
        first, second = table(), table()
        assert compiled(first, skipped) == add_up(second, skipped)
        assert first.columns.c.tolist() == second.columns.c.tolist()
