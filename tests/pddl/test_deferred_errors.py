"""A mistake in a part that is not used is a warning, and an error once that part is used."""

from contextlib import nullcontext

import pytest

from sips_gym import PDDLEnv, SipsGymError, SipsGymWarning
from tests.pddl.reader_samples import DOMAIN, PROBLEM

GOALS = ["(holding crate)", "(inside attic)"]


def edited(old, new, goals=GOALS, **options):
    assert (old in DOMAIN) != (old in PROBLEM)
    return PDDLEnv(DOMAIN.replace(old, new, 1), PROBLEM.replace(old, new, 1), goals, **options)


@pytest.mark.parametrize(
    ("old", "new", "message", "use"),
    [
        ("(lying crate hall)", "(lying hall crate)", "must be of type parcel", None),
        ("(lying crate hall)", "(lying barrel hall)", "unknown object 'barrel'", None),
        ("(lying crate hall)", "(lying crate)", "takes 2 arguments", None),
        ("(lying crate hall)", "(preference p (busy))", "preferences", None),
        ("(shelf 2)", "(shelf 2 3)", "takes 1 argument", ["(shelf 2)"]),
        ("(shelf 2)", "(shelf nowhere)", "unknown object", ["(shelf 2)"]),
        ("(= (weight crate) 1.5)", "(= (weight hall) 1)", "must be of type parcel", ["(> (weight card) 0)"]),
        ("(= (weight crate) 1.5)", "(= (weight crate) heavy)", "must be a number", ["(> (weight card) 0)"]),
        ("(shelf ?height)", "(shelf ?height - size)", "unknown type 'size'", ["(shelf 2)"]),
        ("(shelf ?height)", "(shelf height)", "expected a variable", ["(shelf 2)"]),
        ("(:functions", "(:functions (owner) - room", "object fluents", ["(= (owner) 1)"]),
        (
            "(shelf ?height))",
            "(shelf ?h) (tall) (odd)) (:derived (tall) (high)) (:derived (odd) (tall))",
            "unknown predicate 'high'",
            ["(odd)"],
        ),
    ],
)
def test_mistakes_that_matter_only_to_some_goals(old, new, message, use):
    with pytest.warns(SipsGymWarning, match=f"{message}.*ignored"):
        assert edited(old, new).action_names == PDDLEnv(DOMAIN, PROBLEM).action_names
    with pytest.raises(SipsGymError, match="strict=True"):
        edited(old, new, strict=True)
    with pytest.raises(SipsGymError, match=message), pytest.warns(SipsGymWarning) if use else nullcontext():
        edited(old, new, use)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(shelf 2)", "(= (mileage hall) 2)", "the function 'mileage' is not declared"),
        ("card - letter", "card - letter tom - cat", "the type 'cat' is not declared"),
        ("minimize (total-cost)", "minimize (mileage)", "unknown function 'mileage'.*every action costs 1"),
        ("(:metric", "(:horizon 40) (:metric", "the horizon is ignored"),
        (" (busy) (shelf", " (shelf", "'busy' is not in :predicates"),
        ("minimize (total-cost)))", "minimize (total-cost))) end", "ends with a stray 'end'"),
        (
            "letter - parcel)",
            "letter - parcel van) (:action park :parameters (?v - van) :effect (parked ?v))",
            "unknown predicate 'parked'.*no objects",
        ),
    ],
)
def test_mistakes_that_matter_to_no_goal(old, new, message):
    with pytest.warns(SipsGymWarning, match=message):
        assert edited(old, new).action_names == PDDLEnv(DOMAIN, PROBLEM).action_names


def test_a_missing_parenthesis_in_an_unused_fact_does_not_swallow_used_ones():
    with pytest.raises(SipsGymError, match="takes 1 argument"):
        edited("(shelf 2)", "(shelf 2 (linked attic cellar))")


def test_what_goes_with_every_candidate_goal_is_used():
    with pytest.raises(SipsGymError, match="must be of type parcel"):
        edited("(lying crate hall)", "(and (lying hall crate) <HYPOTHESIS>)")


def test_variables_that_are_no_part_of_an_actions_name():
    env = edited(":parameters (?p - parcel ?r - room)", ":parameters (?p - parcel) :vars (?r - room)")
    env.step(env.action_index("(walk hall attic)"))
    assert env.action_masks()[env.action_index("(take crate)")]
