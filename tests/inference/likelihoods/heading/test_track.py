"""Gaps and stray fixes."""

import numpy as np
import pytest

from sips_gym import infer_destination

GOALS = np.array([(100.0, 60.0), (100.0, -60.0), (20.0, 90.0)])
PATH = np.linspace(0, 0.9, 60)[:, None] * GOALS[0]


def with_gaps(*steps):
    return [None if step in steps else point for step, point in enumerate(PATH)]


@pytest.mark.parametrize("jump", [40, 300, 100_000])
@pytest.mark.parametrize("step", [0, 1, 2, 30])
def test_a_stray_fix_costs_what_a_gap_does(step, jump):
    path = PATH.copy()
    path[step, 1] -= jump
    found, expected = (infer_destination(each, GOALS)[step + 2 :] for each in (path, with_gaps(step)))
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_a_jump_that_the_next_fix_bears_out_is_believed():
    path = np.vstack([PATH[:20], np.linspace(0.8, 0.9, 5)[:, None] * GOALS[1]])
    assert infer_destination(path, GOALS)[-1].argmax() == 1


def test_a_gap_keeps_the_posterior_and_changes_little_afterwards():
    found = infer_destination(with_gaps(20, 21, 22), GOALS)
    assert np.array_equal(found[22], found[19])
    np.testing.assert_allclose(found[23:], infer_destination(PATH, GOALS)[23:], atol=0.01)


def test_a_path_that_begins_with_gaps_starts_at_its_first_point():
    assert np.array_equal(infer_destination(with_gaps(0, 1), GOALS)[2:], infer_destination(PATH[2:], GOALS))


def test_a_stray_start_is_found_out_even_if_the_agent_then_stands_still():
    found = infer_destination([(0, 300), PATH[0], PATH[0], *PATH], GOALS)[5:]
    np.testing.assert_allclose(found, infer_destination(PATH, GOALS)[2:], atol=0.01)


def test_two_stray_fixes_in_a_row_do_not_hide_a_later_one():
    path = PATH.copy()
    path[[4, 5, 40]] = (400, -3000)
    with_gap = [None if step == 40 else point for step, point in enumerate(path)]
    np.testing.assert_allclose(
        infer_destination(path, GOALS)[42:], infer_destination(with_gap, GOALS)[42:], atol=0.01
    )
