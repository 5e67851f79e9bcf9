"""The decorators mean the same under both implementations."""

import math

import numpy as np
import pytest

from sips_gym.jit import inline, inline_kernel, kernel, trailing_zeros
from sips_gym.jit.direct import direct

pytestmark = pytest.mark.usefixtures("implementation")


@pytest.mark.parametrize("decorator", [kernel, inline_kernel, inline])
def test_division_by_zero_does_not_raise_in_compiled_code(decorator):
    divide = decorator(lambda a, b: a / b)
    assert kernel(lambda a: divide(a, 0.0))(1.0) == math.inf


def test_python_runs_an_inline_function_as_python_and_a_kernel_as_machine_code():
    assert inline(lambda x: x * x)(2**32) == 2**64
    assert kernel(lambda x: x * x)(2**32) == inline_kernel(lambda x: x * x)(2**32) == 0


def test_a_direct_call_runs_the_kernel():
    first = direct(kernel(lambda values: values[0]))
    assert [first(np.array([2.0])), first(np.array([3.0, 4.0]))] == [2, 3]


def test_trailing_zeros():
    count = kernel(lambda word: trailing_zeros(word))
    assert [count(np.uint64(word)) for word in (1, 12, 2**63, 0)] == [0, 2, 63, 64]
