"""Files as they are found: harmless spellings pass silently, and plain faults with one warning."""

import pytest

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.pddl.reader import read_problem
from sips_gym.pddl.syntax import And
from tests.pddl.reader_samples import DOMAIN, PROBLEM, edit, read_edited


@pytest.mark.parametrize("change", [str.upper, lambda text: text.replace("\n", "\r")])
def test_case_and_line_ends(change):
    assert read_problem(change(DOMAIN), change(PROBLEM), strict=True) == read_edited()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("?r - room", "?r -room"),
        ("?r - room", "?r- room"),
        ("(linked ?from ?to)", "(linked?from?to)"),
        ("(:requirements :adl :fluents)", ""),
        (":adl :fluents", ":strips"),
        (":parameters ()", ""),
        ("(inside ?to)", "(and (and) (inside ?to) ())"),
        ("(define (domain", '(in-package "PDDL") (define (domain'),
        ("(shelf 2)", "(shelf 2.0) (shelf 2) (not (inside attic)) (= attic attic)"),
        ("(lying card cellar)", "(and (lying card, cellar))"),
        ("attic cellar", "hall attic cellar"),
    ],
)
def test_harmless_spellings(old, new):
    assert read_edited(old, new, strict=True) == read_edited()


def test_sections_in_any_order():
    types, goal = "(:types room parcel - object letter - parcel)", "(:goal (lying crate hall))"
    domain = edit(edit(DOMAIN, types, ""), "(:action take", types + "(:action take")
    problem = edit(edit(PROBLEM, goal, ""), "(:domain", goal + "(:domain")
    assert read_problem(domain, problem, strict=True) == read_edited()


@pytest.mark.parametrize("precondition", ["", ":precondition ()", ":precondition (and)"])
def test_empty_preconditions(precondition):
    assert read_edited(":precondition (inside hall)", precondition).domain.actions[2].precondition == And()


def test_one_name_for_a_type_an_object_a_predicate_and_an_action():
    problem = read_problem(
        "(define (domain x) (:types x) (:predicates (x ?x - x)) (:action x :effect (x x)))",
        "(define (problem 7) (:domain x) (:objects x - x) (:init (x x)))",
    )
    assert (problem.name, problem.initial.atoms) == ("7", {("x", "x")})


def test_naming_a_supertype_declares_it():
    assert "cargo" in read_edited("parcel - object", "- object parcel - cargo").objects["card"]


def test_the_problem_may_declare_the_domains_constants():
    domain = edit(DOMAIN, "(:constants hall - room)", "")
    problem = read_problem(domain, edit(PROBLEM, "attic cellar", "hall attic cellar"))
    assert problem.objects == read_edited().objects


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(:domain post)", "(:domain mail)", "<problem>:2: the problem is for the domain 'mail'"),
        ("(shelf 2)", "(shelf 2) (sunny) (windy hall)", "<problem>:6: the predicate 'sunny' is not declared"),
        ("(:constants hall - room)", "", "<domain>:20: the constant 'hall' is not declared"),
        (" (total-cost) - number", "", "<domain>:13: 'total-cost' is not declared"),
        ("(total-cost)))\n", "(total-cost))\n", r"<problem>:9: the last '\)' is missing"),
        ("(total-cost)))\n", "(total-cost))))\n", r"<problem>:9: the file ends with one '\)' too many"),
        (":action drop-all", ":action take", "<domain>:18: several actions are named 'take'"),
        (":fluents", ":fluent", "<domain>:3: unknown requirement ':fluent'; did you mean ':fluents'"),
        ("(busy) (shelf", "(busy) (busy) (shelf", "<domain>:7: the predicate 'busy' is declared twice"),
        ("card - letter", "card - letter card - parcel", "<problem>:4: 'card' is declared with two types"),
        ("(lying crate hall)", "(lying crate hall) (busy)", "<problem>:8: the goal has several formulas"),
    ],
)
def test_plain_faults_warn_once_and_strict_refuses(old, new, message):
    with pytest.warns(SipsGymWarning, match=message) as caught:
        problem = read_edited(old, new)
    assert len(caught) == 1
    assert caught[0].filename.endswith("reader_samples.py")
    assert (problem.initial, problem.objects) == (read_edited().initial, read_edited().objects)
    with pytest.raises(SipsGymError, match=message):
        read_edited(old, new, strict=True)
