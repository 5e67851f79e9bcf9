from pathlib import Path

import numpy as np
import pytest

from sips_gym import SipsGymError, SipsGymWarning, infer_goal_from_sample
from sips_gym.inference.sample import proposals
from tests.inference.sample import exact

FOLDER = Path(__file__).parents[3] / "examples" / "breakfast"
BREAKFAST = [FOLDER / name for name in ("domain.pddl", "problem.pddl", "goals.txt")]
CORRIDOR = exact.grid_task(10, 1, "c30", ["c00", "c50", "c90"])
LEFT, NEAR, FAR = range(3)


def moves(*cells):
    return [f"(move c{start}0 c{end}0)" for start, end in cells]


def test_it_is_near_the_exact_posterior():
    distances, _, _ = exact.gaps(25)
    assert distances.mean() < 0.1


@pytest.mark.parametrize("actions", [[], "", ["(--)", None, "?", ..., "..."]])
def test_no_observations_give_the_prior(actions):
    np.testing.assert_allclose(infer_goal_from_sample(*CORRIDOR, actions, prior=[1, 0, 3]), [0.25, 0, 0.75])


def test_one_late_action_is_enough():
    assert infer_goal_from_sample(*CORRIDOR, moves((7, 8))).argmax() == FAR


def test_a_plan_that_is_finished_cannot_have_much_left():
    sample = moves((3, 4), (4, 5))
    finished, under_way = (infer_goal_from_sample(*CORRIDOR, sample, finished=flag) for flag in (True, False))
    assert finished[NEAR] > 0.9
    assert under_way[LEFT] < 0.05
    assert 0.3 < under_way[NEAR] < under_way[FAR] < 0.7


def test_a_spurious_action_is_outweighed():
    assert infer_goal_from_sample(*CORRIDOR, moves((4, 5), (1, 0), (6, 7), (8, 9)))[FAR] > 0.9


def test_an_action_that_can_never_apply_is_spurious():
    assert infer_goal_from_sample(*CORRIDOR, moves((0, 9), (2, 1))).argmax() == LEFT


def test_a_detour_does_not_hide_the_goal():
    assert infer_goal_from_sample(*CORRIDOR, moves((3, 2), (2, 3), (3, 4), (5, 6), (7, 8), (8, 9)))[FAR] > 0.9


def test_order_tells_apart_goals_that_need_the_same_actions():
    domain = """(define (domain paint) (:predicates (r) (b) (r-on-b) (b-on-r))
      (:action red :effect (and (r) (when (b) (r-on-b))))
      (:action blue :effect (and (b) (when (r) (b-on-r)))))"""
    task = domain, "(define (problem p) (:domain paint) (:init) (:goal (r)))", ["(r-on-b)", "(b-on-r)"]
    assert infer_goal_from_sample(*task, ["(blue)", "(red)"]).argmax() == 0
    assert infer_goal_from_sample(*task, ["(red)", "(blue)"]).argmax() == 1


def test_the_result_depends_on_the_seed_alone_and_not_on_the_order_of_goals():
    domain, problem, goals = exact.TASK
    sample = ["(move c11 c21)"]
    first = infer_goal_from_sample(domain, problem, goals, sample, seed=3)
    np.testing.assert_allclose(
        infer_goal_from_sample(domain, problem, goals[::-1], sample, seed=3)[::-1], first
    )


def test_the_prior_multiplies_the_likelihood():
    flat, weights = infer_goal_from_sample(*BREAKFAST, ["(fetch milk)"]), np.array([0, 1, 3])
    found = infer_goal_from_sample(*BREAKFAST, ["(fetch milk)"], prior=weights)
    np.testing.assert_allclose(found, flat * weights / (flat @ weights))


def test_unreachable_goals_are_ruled_out_unless_all_are():
    domain, problem, _ = CORRIDOR
    both = "(and (at c00) (at c90))"
    assert infer_goal_from_sample(domain, problem, [both, "(at c00)"], moves((7, 8))).tolist() == [0, 1]
    with pytest.warns(SipsGymWarning, match="no candidate goal can be reached"):
        assert infer_goal_from_sample(domain, problem, [both], moves((7, 8))).tolist() == [1]


def test_it_answers_when_search_runs_out_of_effort(monkeypatch):
    monkeypatch.setattr(proposals, "_SEARCH_EFFORT", 1)
    monkeypatch.setattr(proposals, "_GREEDY_EXPANSIONS", 0)
    assert infer_goal_from_sample(*CORRIDOR, moves((4, 5), (6, 7), (7, 8))).argmax() == FAR


@pytest.mark.parametrize(
    ("actions", "options", "message"),
    [
        ("(fetch milk)\n(fech eggs)", {}, r":2: .*'fech'.*did you mean 'fetch'"),
        (["(:state (have milk))"], {}, "action 1: a sample holds only actions"),
        ([], {"finished": "no"}, "finished must be True or False"),
        ([], {"seed": -1}, "seed"),
    ],
)
def test_bad_input(actions, options, message):
    with pytest.raises(SipsGymError, match=message):
        infer_goal_from_sample(*BREAKFAST, actions, **options)


def test_a_sample_that_is_bridged_in_batches_gives_the_same_posterior(monkeypatch):
    sample = moves((3, 4), (5, 6), (1, 0), (7, 8), (8, 9))
    expected = infer_goal_from_sample(*CORRIDOR, sample)
    monkeypatch.setattr(proposals, "_BATCH", 2)
    np.testing.assert_allclose(infer_goal_from_sample(*CORRIDOR, sample), expected)


def test_a_very_long_sample_is_warned_of_or_refused_before_any_work():
    with pytest.raises(SipsGymWarning, match="1,001 actions, over 1,000"):  # Warnings are errors in tests.
        infer_goal_from_sample(*CORRIDOR, moves((3, 4)) * 1001)
    with pytest.raises(SipsGymError, match="may have 5,000 actions, but this has 5,001"):
        infer_goal_from_sample(*CORRIDOR, moves((3, 4)) * 5001)
