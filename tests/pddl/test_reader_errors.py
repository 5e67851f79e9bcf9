"""Real mistakes name the file, the line and the cause."""

import re

import pytest

from sips_gym.errors import SipsGymError
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.reader import read_problem
from tests.pddl.reader_samples import DOMAIN, PROBLEM, edit, read_edited

DOMAIN_MISTAKES = [
    ("(define", "(defin", 2, "did you mean 'define'?"),
    ("(:predicates", "(:predicate", 6, "did you mean ':predicates'?"),
    (":precondition (inside", ":precondtion (inside", 20, "did you mean ':precondition'?"),
    ("(forall", "(foral", 21, "did you mean 'forall'?"),
    ("(linked ?from ?to)", "(linkd ?from ?to)", 12, "unknown predicate 'linkd'; did you mean 'linked'?"),
    ("(linked ?from ?to)", "(linked ?from)", 12, "'linked' takes 2 arguments, not 1"),
    ("(lying ?p ?r) (not", "(lying ?r ?p) (not", 16, "argument 1 of 'lying' must be of type parcel"),
    ("(inside ?to)", "(inside ?too)", 13, "undeclared variable '?too'; did you mean '?to'?"),
    ("(inside ?to)", "(inside to)", 13, "did you mean '?to'?"),
    ("(inside hall)", "(inside hal)", 20, "did you mean 'hall'?"),
    ("?from ?to - room", "?from ?to - rom", 11, "unknown type 'rom'; did you mean 'room'?"),
    ("?from ?to - room", "?from ?from - room", 11, "declared twice"),
    ("(> battery 0)", "(> batery 0)", 12, "did you mean 'battery'?"),
    ("(> battery 0)", "(> hall 0)", 12, "'hall' is not a number"),
    ("(decrease battery 1)", "(decrease battery (+ 0,5))", 13, "'0,5'"),
    ("(decrease battery 1)", "(= battery 1)", 13, "did you mean 'assign'?"),
    ("(inside ?to)", "(or (inside ?to))", 13, "'or' cannot be used here"),
    ("(inside ?to)", "(busy)", 13, "'busy' is derived"),
    ("(holding ?p)))", "(not (busy))))", 9, "cannot be stratified"),
    ("0.75", "0.75 (and) 0.5", 17, "sum to 1.25"),
    ("0.75", "-0.75", 17, "expected a probability"),
    ("parcel - object", "parcel - letter", 4, "is its own supertype"),
    ("(> battery 0))", "(> battery 0)", 10, "a ')' is missing between here and '(:action ...)' on line 14"),
    ("(total-cost) 2)))", "(total-cost) 2))))", 13, "one ')' too many"),
    ("(:action walk", "(:durative-action walk", 10, "durative actions are not supported"),
    ("(probabilistic 0.75", "(oneof", 17, "non-deterministic effects (use probabilistic) are not supported"),
    ("- number", "- room", 8, "object fluents are not supported"),
]
PROBLEM_MISTAKES = [
    ("(lying crate hall)", "(lying crat hall)", 8, "unknown object 'crat'; did you mean 'crate'?"),
    ("(lying card cellar)", "(lieing card cellar)", 6, "did you mean 'lying'?"),
    ("(lying card cellar)", "(lying card garden)", 6, "unknown object 'garden'"),
    ("(lying card cellar)", "(lying cellar card)", 6, "must be of type parcel"),
    ("card - letter", "card - leter", 4, "did you mean 'letter'?"),
    ("card - letter", "card – letter", 4, "'–' cannot be the name of an object"),
    ("(shelf 2)", "(busy)", 6, "'busy' is derived"),
    ("(shelf 2)", "(shelf (battery))", 6, "must be objects or numbers"),
    ("(shelf 2)", "(not (inside hall))", 6, "both true and false"),
    ("(shelf 2)", "(= battery 4)", 7, "two values"),
    ("(battery) 5", "(battery) 1e999", 7, "must be a number"),
    ("minimize", "minimise", 9, "did you mean 'minimize'?"),
    ("(:metric", "(:goal (busy)) (:metric", 9, "a second :goal"),
    ("(shelf 2)", "(at 10 (inside attic))", 6, "timed initial literals are not supported"),
    ("(shelf 2)", "(probabilistic 0.5 (shelf 2))", 6, "uncertain initial states are not supported"),
    ("(lying crate hall)", "(preference p (busy))", 8, "preferences are not supported"),
    ("(:metric", "(:constraints (always (busy))) (:metric", 9, "trajectory constraints are not supported"),
]


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "message"),
    [("domain", *row) for row in DOMAIN_MISTAKES] + [("problem", *row) for row in PROBLEM_MISTAKES],
)
def test_mistakes(name, old, new, line, message):
    with pytest.raises(SipsGymError, match=f"^<{name}>:{line}: .*{re.escape(message)}"):
        read_edited(old, new)


@pytest.mark.parametrize(
    ("domain", "problem", "message"),
    [
        pytest.param(PROBLEM, DOMAIN, "<domain>:1: .*swapped", id="swapped"),
        pytest.param(DOMAIN, "; nothing\n", "<problem>:1: .*empty", id="empty"),
        pytest.param(DOMAIN, PROBLEM[:150], "<problem>:5: .*never closed", id="cut short"),
        pytest.param(DOMAIN, "absent.pddl", "absent.pddl: no such file", id="missing"),
        pytest.param(DOMAIN, None, "the problem must be a path or PDDL text", id="none"),
    ],
)
def test_the_wrong_file(domain, problem, message):
    with pytest.raises(SipsGymError, match=message):
        read_problem(domain, problem)


def nested(depth):
    return edit(PROBLEM, "(lying crate hall)", "(not " * depth + "(busy)" + ")" * depth)


def test_limits_are_adjustable():
    with pytest.raises(SipsGymError, match=r"<domain>: .*Limits.file_bytes"):
        read_problem(DOMAIN, PROBLEM, limits=Limits(file_bytes=500))
    with pytest.raises(SipsGymError, match=r"<problem>:8: .*Limits.nesting"):
        read_problem(DOMAIN, nested(120))
    assert read_problem(DOMAIN, nested(120), limits=Limits(nesting=130)).goal


def test_nesting_beyond_pythons_stack_is_refused():
    with pytest.raises(SipsGymError, match="nested too deeply"):
        read_problem(DOMAIN, nested(5000), limits=Limits(nesting=10_000))
