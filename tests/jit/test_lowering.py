"""The expressions that we lower ourselves give what Python gives."""

import math

import numpy as np
import pytest

from sips_gym.jit import inline, kernel, prefetch


def indexing(cube, out):
    out[0] = cube[1, -1, 2] + cube[-2][1][-1] + cube[1, 2][0]
    for index in range(-len(cube), len(cube)):
        plane = cube[index]
        plane[index, np.uint32(1)] += plane.shape[0] * len(plane[-1])
        for item in plane[index]:
            out[1] += item
    cube[0][:] = True
    cube[1, 1][:] = 7


def ranges(cube, out):
    for first in range(-1, 3):
        for index in range(first, 1):
            out[0] += index
        for index in range(5, first, -2):
            out[1] += index
        for index in range(np.uint64(2), np.uint64(first + 2)):
            out[2] += index
        for index in range(np.int32(first), np.int32(7), np.int32(3)):
            out[3] += index


def builtins(cube, out):
    out[0], out[1] = max(1.5, math.nan, 2.5), min(math.nan, 1.0)
    out[2] = int(-2.7) + int(True) + min(cube[0, 0, 1], 0.5, 3) + max(np.uint8(200), -1)
    out[3] = -7 // len(cube) + -7 % 3 + len(cube) ** 2 + (len(cube) << 3)


def variables(cube, out):
    row, other = cube[0, 0], cube[1, 1]
    for index in range(3):
        if index == 0:
            kept = row[1]  # assigned once, but not on every path to its use
        out[index] = kept + row[index]
        row, other = other, row


@pytest.mark.parametrize("function", [indexing, ranges, builtins, variables])
@pytest.mark.parametrize("order", "CF")
def test_a_kernel_agrees_with_python(function, order):
    results = []
    for version in (function, kernel(function)):
        cube, out = np.array(np.arange(24).reshape(2, 3, 4), order=order), np.zeros(4)
        version(cube, out)
        results.append([*cube.flat, *out])
    np.testing.assert_array_equal(*results)


@kernel
def checked(number):
    if number < 0:
        raise ValueError("negative")
    return number


@inline
def doubled(number):
    return 2 * checked(number)


def test_an_error_passes_through_the_callers():
    outer = kernel(lambda number: doubled(number) + 1)
    assert outer(3) == 7
    with pytest.raises(ValueError, match="negative"):
        outer(-1)


def test_a_prefetch_may_be_out_of_bounds():
    kernel(lambda array: prefetch(array, -(2**40)))(np.zeros(1))
