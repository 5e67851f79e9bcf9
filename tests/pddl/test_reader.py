"""What the tree holds for well-formed files."""

from dataclasses import replace

import pytest

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.pddl import syntax
from sips_gym.pddl.interpreter import Interpreter
from sips_gym.pddl.reader import read_problem
from sips_gym.pddl.syntax import Arithmetic, Atom, Fluent, Parameter
from tests.pddl.reader_samples import DOMAIN, PROBLEM, edit, read_edited


def read(domain, problem="(:init)"):
    return read_problem(f"(define (domain d) {domain})", f"(define (problem p) {problem})")


def test_the_sample():
    problem = read_edited(strict=True)
    assert list(problem.objects) == ["hall", "attic", "cellar", "crate", "card", 2.0]
    assert problem.objects["card"] == {"letter", "parcel", "object"}
    assert problem.objects[2.0] == {"number", "object"}
    assert problem.initial.values == {("battery",): 5.0, ("weight", "crate"): 1.5, ("weight", "card"): 0.1}
    assert problem.goal == Atom("lying", ("crate", "hall"))
    assert problem.cost == "total-cost"
    successors = Interpreter(problem, problem.initial).successors()
    assert list(successors) == [("walk", "hall", "attic"), ("drop-all",)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_read_like_text(tmp_path, encoding):
    domain, problem = tmp_path / "(old) domain.pddl", tmp_path / "problem (1)"
    domain.write_text("; café\n\n" + DOMAIN.replace("  ", "\t"), encoding=encoding, newline="\r\n")
    problem.write_text(PROBLEM, encoding=encoding, newline="\r\n")
    found, expected = read_problem(domain, str(problem)), read_edited()
    assert found.source == str(problem)
    assert replace(found.domain, source="<domain>") == expected.domain
    assert found.initial == expected.initial


def test_one_file_may_hold_both():
    assert read_problem(DOMAIN + PROBLEM, DOMAIN + PROBLEM) == read_edited()


def test_bare_fluents_and_expressions_as_arguments():
    problem = read(
        """(:predicates (rock ?x)) (:functions (x) (stride ?d))
           (:action east :precondition (not (rock (+ x (stride east)))) :effect (assign x (- x)))""",
        "(:objects east) (:init (= x 1) (= (stride east) 1) (rock 3))",
    )
    (action,) = problem.domain.actions
    ahead = Arithmetic("+", Fluent("x"), Fluent("stride", ("east",)))
    assert action.precondition == syntax.Not(Atom("rock", (ahead,)))
    assert action.effects == (syntax.Update("=", Fluent("x"), Arithmetic("-", 0.0, Fluent("x"))),)


def test_a_name_is_an_object_unless_a_number_is_called_for():
    goal = "(:goal (and (p x) (> x 0) (= x (+ 1 1))))"
    atom, greater, equal = read(
        "(:predicates (p ?a)) (:functions (x))", f"(:objects x) (:init) {goal}"
    ).goal.parts
    assert (atom.args, greater.left, equal.left) == (("x",), Fluent("x"), Fluent("x"))


def test_a_long_sum_is_not_deep():
    problem = read("", f"(:init) (:goal (= 5000 (+ {'1 ' * 5000})))")
    assert Interpreter(problem, problem.initial).holds(problem.goal)


def test_either_and_several_supertypes():
    problem = read(
        "(:types car boat - vehicle duck - car duck - boat) (:action a :parameters (?x - (either car boat)))",
        "(:objects d - duck v - vehicle b - boat) (:init)",
    )
    assert problem.objects["d"] == {"duck", "car", "boat", "vehicle", "object"}
    assert problem.objects_of(problem.domain.actions[0].parameters[0]) == ["d", "b"]


def test_a_keyword_may_name_a_predicate():
    domain = (
        "(:predicates (assign ?a ?b)) (:functions (f)) (:action a :effect (and (assign 1 2) (assign f 2)))"
    )
    assert [type(effect) for effect in read(domain).domain.actions[0].effects] == [syntax.Add, syntax.Update]


@pytest.mark.parametrize(
    ("branches", "expected"),
    [("1/4 (p)", [0.25, 0.75]), ("0 (p) 1 (p)", [1.0]), (".3333333 (p) " * 3, [1 / 3] * 3)],
)
def test_probabilities_are_positive_and_sum_to_one(branches, expected):
    (chance,) = (
        read(f"(:predicates (p)) (:action a :effect (probabilistic {branches}))").domain.actions[0].effects
    )
    assert [probability for probability, _ in chance.branches] == pytest.approx(expected, abs=1e-12)


def test_rules_that_depend_on_one_another_are_recursive():
    domain = read(
        """(:predicates (base) (odd) (even) (neither))
           (:derived (neither) (not (or (odd) (even))))
           (:derived (odd) (not (not (even))))
           (:derived (even) (or (base) (odd)))"""
    ).domain
    assert domain.recursive_predicates == {"odd", "even"}


def test_merged_rules_keep_their_types_and_capture_no_variable():
    problem = read(
        """(:types cat dog) (:predicates (happy ?x) (chases ?x ?y))
           (:derived (happy ?x - cat) (and))
           (:derived (happy ?y - dog) (exists (?x) (chases ?y ?x)))""",
        "(:objects tom - cat rex fido - dog) (:init (chases rex tom))",
    )
    holds = Interpreter(problem, problem.initial).holds
    assert [name for name in problem.objects if holds(Atom("happy", (name,)))] == ["tom", "rex"]


LEVER = """(:types lever hand) (:predicates (pull ?l - lever) (down ?l - lever))
           ; (:actions pull)
           (:action pull-down :parameters (?h - hand ?l - lever)
             :precondition (and (pull ?l) (not (down ?l))) :effect (down ?l))
           (:action rest)"""


def test_action_literals_become_labels():
    problem = read(LEVER, "(:objects a - lever left - hand) (:init (pull a))")
    pull, rest = problem.domain.actions
    assert (pull.label, rest.label) == (Atom("pull", ("?l",)), Atom("rest"))
    assert pull.precondition == syntax.And((syntax.Not(Atom("down", ("?l",))),))
    assert problem.domain.signatures == {"pull": ((Parameter("?l", ("lever",)),),), "rest": ((),)}
    assert not problem.initial.atoms


def test_an_action_literal_must_be_a_conjunct():
    with pytest.raises(SipsGymError, match="as a conjunct"):
        read(edit(LEVER, "(and (pull ?l)", "(or (pull ?l)"))


def test_the_cost_is_total_cost_or_what_the_metric_minimises():
    assert read_edited("(:metric minimize (total-cost))", "").cost == "total-cost"
    problem = read_problem(DOMAIN.replace("total-cost", "toll"), PROBLEM.replace("total-cost", "toll"))
    assert problem.cost == "toll"
    assert ("toll",) not in problem.initial.values


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("minimize", "maximize"),
        ("minimize (total-cost)", "minimize (* 2 (total-cost))"),
        ("minimize (total-cost)", "minimize battery"),
        ("(> battery 0)", "(< (total-cost) 9)"),
        ("(lying crate hall)", "(< (total-cost) 9)"),
    ],
)
def test_other_metrics_leave_an_ordinary_fluent(old, new):
    with pytest.warns(SipsGymWarning, match="<problem>:9: .*every action costs 1"):
        problem = read_edited(old, new)
    assert problem.cost is None
    assert problem.initial.values["total-cost",] == 0
