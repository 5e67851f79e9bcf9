from pathlib import Path

import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, PDDLEnv, SipsGymError, SipsGymWarning, infer_goals

FOLDER = Path(__file__).parents[1] / "examples" / "breakfast"
TASK = FOLDER / "domain.pddl", FOLDER / "problem.pddl", FOLDER / "goals.txt"
PLAN = (FOLDER / "plan.txt").read_text().splitlines()


@pytest.mark.parametrize("observer", ["sips", "sips-paper", "sips-human", "birl", "prp"])
def test_it_gives_what_the_wrapper_gives(observer):
    env = GoalInferenceWrapper(PDDLEnv(*TASK), observer=observer, seed=3)
    online = [env.reset()[1], *(env.step(env.unwrapped.action_index(action))[-1] for action in PLAN)]
    offline = infer_goals(*TASK, PLAN, observer=observer, seed=3)
    np.testing.assert_array_equal(offline, [info["goal_posterior"] for info in online])
    assert offline[-1].max() > 0.5


def test_text_and_files_give_the_same():
    domain, problem, goals = (path.read_text() for path in TASK)
    from_text = infer_goals(domain, problem, goals.splitlines(), PLAN)
    np.testing.assert_array_equal(from_text, infer_goals(*map(str, TASK), FOLDER / "plan.txt"))


def test_the_flour_gives_the_pancakes_away():
    found = infer_goals(*TASK, PLAN)
    assert found[3].argmax() == 0
    assert found[4, 1] > 0.9


def test_no_actions_give_the_prior():
    assert infer_goals(*TASK, [], prior=[2, 1, 1]).tolist() == [pytest.approx([0.5, 0.25, 0.25])]


def test_an_action_that_does_not_apply_warns_and_counts_as_a_wait():
    with pytest.warns(SipsGymWarning, match=r"action 2: \(make porridge\) does not apply"):
        found = infer_goals(*TASK, ["(fetch milk)", "(make porridge)", "(fetch oats)"])
    np.testing.assert_array_equal(found, infer_goals(*TASK, ["(fetch milk)", "(--)", "(fetch oats)"]))
    with pytest.raises(SipsGymError, match="does not apply"):
        infer_goals(*TASK, ["(make porridge)"], strict=True)


def test_an_unknown_name_is_an_error():
    with pytest.raises(SipsGymError, match="did you mean 'fetch'"):
        infer_goals(*TASK, ["(fecth milk)"])


@pytest.mark.parametrize("observer", ["sips", "sips-paper"])
def test_a_gap_is_no_evidence_and_later_actions_still_are(observer):
    found = infer_goals(*TASK, [None, "(fetch oats)", "?", "(make porridge)"], observer=observer)
    assert found[1] == pytest.approx(found[0])
    assert found[-1, 2] > 0.9


def test_chance_outcomes_need_not_be_known():
    domain = """(define (domain fishing) (:predicates (fish) (berries) (fed))
      (:action cast :effect (probabilistic 0.5 (fish)))
      (:action pick :effect (berries))
      (:action grill :precondition (fish) :effect (fed)))"""
    problem = "(define (problem lake) (:domain fishing) (:init))"
    assert infer_goals(domain, problem, ["(berries)", "(fed)"], ["(cast)", "(cast)", "(grill)"])[-1, 1] > 0.95
