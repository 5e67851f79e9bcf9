"""Numbers mean what the file says, and what has no value is never passed over in silence."""

import operator
import random
from fractions import Fraction

import pytest

from sips_gym import SipsGymError
from sips_gym.pddl.arithmetic import calculate
from tests.pddl.loaded import applicable, load, take

OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


@pytest.mark.parametrize("denominator", [10, 100, 3, 49, 360, 10**6, 10**9])
@pytest.mark.parametrize("start", [0, 1000])
def test_long_sums_are_those_of_exact_fractions(denominator, start):
    rng, exact, total = random.Random(0), Fraction(start), float(start)
    for _ in range(1000):
        symbol, step = rng.choice("+-"), Fraction(rng.randint(1, denominator), denominator)
        exact, total = OPERATIONS[symbol](exact, step), calculate(symbol, total, float(step))
        assert total == float(exact)


def test_products_and_quotients_are_those_of_exact_fractions():
    rng = random.Random(0)
    for _ in range(3000):
        symbol, left, right = rng.choice("*/"), *(Fraction(rng.randint(1, 400), 100) for _ in "lr")
        assert calculate(symbol, float(left), float(right)) == float(OPERATIONS[symbol](left, right))


@pytest.mark.parametrize(("left", "right"), [(2.0**52, 1.0), (1e15, 0.5), (1e-30, 1e-30), (1.0, 1e-12)])
def test_real_differences_are_kept(left, right):
    assert calculate("+", left, right) == pytest.approx(left + right, rel=1e-15, abs=0)
    assert calculate("+", left, right) > left


@pytest.mark.parametrize("position", ["", "(not (wall (x)))"], ids=["stored", "enumerated"])
@pytest.mark.parametrize(
    ("step", "total", "count"), [("0.1", "0.3", 3), ("1/3", "1", 3), ("(/ 1 7)", "2", 14)]
)
def test_steps_reach_their_sum(position, step, total, count):
    env, told = load(
        f"""(:predicates (wall ?x)) (:functions (x) (left))
        (:action go :precondition (and (>= (left) {step}) (< (x) 3) {position})
          :effect (and (increase (x) {step}) (decrease (left) {step})))""",
        f"(:init (= (x) 0) (= (left) {total})) (:goal (and (= (x) {total}) (= (left) 0)))",
    )
    assert take(env, *["(go)"] * count)[1]
    assert not applicable(env)
    assert not told


def test_two_ways_to_one_number_give_one_state():
    env, _ = load(
        "(:functions (x)) (:action small :effect (increase x 0.1)) (:action large :effect (increase x 0.3))",
        "(:init (= x 0)) (:goal (> x 1))",
    )
    take(env, "(large)")
    state = env.state
    env.reset()
    take(env, *["(small)"] * 3)
    assert env.state == state


NO_VALUE = """(:predicates (done) (on) (at ?x)) (:functions (unset) (fixed) (zero) (x) (total-cost))
  (:action set :effect (assign (unset) 2)) (:action switch :effect (and (on) (increase (total-cost) 1)))
  (:action try :precondition {} :effect (and (done) {}))"""
START = "(:init (= (zero) 0) (= (x) 1)) (:goal (done))"


@pytest.mark.parametrize(
    ("precondition", "effect", "cause"),
    [
        ("(> (unset) 0)", "", "(unset)"),
        ("(not (< (unset) 0))", "", "(unset)"),
        ("(imply (< (unset) 0) (on))", "", "(unset)"),
        ("(not (at (unset)))", "", "(unset)"),
        ("()", "(increase (unset) 1)", "(unset)"),
        ("()", "(assign (x) (unset))", "(unset)"),
        ("()", "(at (unset))", "(unset)"),
        ("()", "(probabilistic 0.5 (scale-up (x) (unset)))", "(unset)"),
        ("()", "(increase (total-cost) (unset))", "(unset)"),
        ("(not (= (fixed) 0))", "", "(fixed)"),
        ("()", "(increase (total-cost) (fixed))", "(fixed)"),
        ("()", "(scale-down (x) (zero))", "division by zero"),
    ],
)
def test_what_needs_a_missing_value_does_not_apply_and_is_reported(precondition, effect, cause):
    domain = NO_VALUE.format(precondition, effect)
    for _ in range(2):  # The second load finds the task ground already.
        env, (message,) = load(domain, START)
        assert cause in message
        with pytest.raises(SipsGymError, match="strict=True"):
            load(domain, START, strict=True)
    assert "(try)" not in applicable(env)
    take(env, "(set)")
    assert ("(try)" in applicable(env)) == (cause == "(unset)")


def test_a_conditional_effect_needs_its_value_only_when_it_takes_place():
    env, _ = load(NO_VALUE.format("()", "(when (on) (increase (x) (fixed)))"), START)
    take(env, "(try)", "(switch)")
    assert "(try)" not in applicable(env)


def test_a_goal_on_a_missing_value_is_reported():
    assert "(fixed)" in load(NO_VALUE.format("()", ""), START, ["(> (fixed) 0)"])[1][0]


def test_values_that_nothing_can_read_may_be_missing():
    env, _ = load(
        """(:predicates (at ?p) (road ?a ?b)) (:functions (length ?a ?b) (mark) (total-cost))
        (:action drive :parameters (?a ?b) :precondition (and (at ?a) (road ?a ?b))
          :effect (and (not (at ?a)) (at ?b) (assign (mark) 1) (increase (total-cost) (length ?a ?b))))""",
        "(:objects a b c) (:init (at a) (road a b) (road c a) (= (length a b) 2.5)) (:goal (at b))",
        strict=True,
    )
    assert take(env, "(drive a b)") == ([2.5], True)


COSTS = """(:predicates (done)) (:functions (total-cost) (rebate) (level) (load) (fuel))
  (:action sink :effect (decrease (level) 1)) (:action fill :effect (increase (load) 1))
  (:action burn :precondition (>= (fuel) 1) :effect (decrease (fuel) 1))
  (:action go :effect (and (done) {}))"""
METRIC = """(:init (= (rebate) -2) (= (level) 1) (= (load) 3) (= (fuel) 4) (= (total-cost) 0)) (:goal (done))
  (:metric {})"""


@pytest.mark.parametrize(
    ("effect", "metric", "cost", "warning"),
    [
        ("(increase (total-cost) 0.1) (increase (total-cost) 0.2)", "minimize (total-cost)", 0.3, None),
        ("(increase (total-cost) (* (load) (fuel)))", "minimize (total-cost)", 12, None),
        ("", "minimize (total-time)", 1, None),
        ("(increase (total-cost) -1)", "minimize (total-cost)", 0, "may be negative"),
        ("(increase (total-cost) (rebate))", "minimize (total-cost)", 0, "may be negative"),
        ("(increase (total-cost) (level))", "minimize (total-cost)", 1, "may be negative"),
        ("(increase (total-cost) (- (fuel) (load)))", "minimize (total-cost)", 1, "may be negative"),
        ("(decrease (total-cost) 2)", "minimize (total-cost)", 1, "every action costs 1"),
        ("", "minimize (total-cost)", 1, "no action increases"),
        ("(increase (total-cost) 2)", "maximize (total-cost)", 1, "every action costs 1"),
        ("(increase (total-cost) 2)", "minimize (* 2 (total-cost))", 1, "every action costs 1"),
    ],
)
def test_a_cost_is_as_written_or_there_is_a_warning(effect, metric, cost, warning):
    env, told = load(COSTS.format(effect), METRIC.format(metric))
    assert take(env, "(go)")[0] == [cost]
    assert [warning in message for message in told] == ([True] if warning else [])


@pytest.mark.parametrize(("number", "warnings"), [(2**53, 0), (2**53 + 1, 1)])
def test_a_whole_number_that_a_float_cannot_hold_is_reported(number, warnings):
    _, told = load(
        "(:functions (x)) (:action a :effect (assign x 0))", f"(:init (= x {number})) (:goal (= x 0))"
    )
    assert len(told) == warnings
