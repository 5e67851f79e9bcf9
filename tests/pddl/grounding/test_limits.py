"""Tasks that would take too long or too much memory to ground are refused."""

import tracemalloc

import pytest

from sips_gym import Limits, SipsGymError
from sips_gym.planning.loading import load_world


def repeat(template, count):
    return " ".join(template.format(n=n, next=n + 1) for n in range(count))


def task(body, objects=100):
    domain = f"""(define (domain big) (:functions (x) (y) (weight ?a))
      (:predicates (p ?a) (q ?a ?b) (r ?a ?b ?c ?d) (thing ?a) (wall ?n) (up ?n)
        {repeat("(d{n})", 1001)}) {body})"""
    facts = repeat("(thing o{n}) (= (weight o{n}) 1e-{n})", objects)
    problem = f"""(define (problem big) (:objects {repeat("o{n}", objects)})
      (:init (= x 0) (= y 0) {facts}) (:goal (p o0)))"""
    return domain, problem


def action(parameters="", precondition="", effect="(p o0)"):
    return (
        f"(:action act :parameters ({parameters}) :precondition (and {precondition}) :effect (and {effect}))"
    )


THINGS = repeat("(thing ?v{n})", 6)
OVERSIZED = {
    "free parameters": (action(repeat("?v{n}", 6)), "partial matches"),
    "joined parameters": (action(repeat("?v{n}", 6), THINGS), "ground actions"),
    "fruitless joins": (action(repeat("?v{n}", 6), f"{THINGS} (not (= ?v5 ?v5))"), "partial matches"),
    "wide quantifier": (
        action("", f"(forall ({repeat('?v{n}', 6)}) (not (q ?v0 ?v5)))"),
        "terms of quantifiers",
    ),
    "nested quantifiers": (
        action("", repeat("(forall (?v{n})", 6) + "(not (q ?v0 ?v5))" + ")" * 6),
        "terms of quantifiers",
    ),
    "quantified additions": (action(effect="(forall (?a ?b ?c ?d) (r ?a ?b ?c ?d))"), "partial matches"),
    "many facts": (action("?a ?b", "", "(forall (?c ?d) (r ?a ?b ?c ?d))"), "ground facts"),
    "quantified deletions": (
        action(effect=repeat("(forall (?v{n})", 6) + "(not (p ?v5))" + ")" * 6),
        "quantified and conditional effects",
    ),
    "long effects": (action("?a ?b", "", repeat("(not (d{n}))", 1000)), "literals in ground actions"),
    "coins": (action(effect="(forall (?a) (probabilistic 0.5 (p ?a)))"), "chance outcomes"),
    "coins with long effects": (
        action(effect=repeat("(d{n})", 1000) + repeat("(probabilistic 0.5 (p o{n}))", 17)),
        "chance outcomes",
    ),
    "unbounded argument": (
        action("", "(not (wall x))", "(increase x 1)"),
        "values of x, which serve as arguments",
    ),
    "unbounded argument and many actions": (
        action("?a ?b", "(not (wall x))", "(increase x 1)"),
        "cases of actions",
    ),
    "unbounded argument and some actions": (
        action("?a", "(not (wall x))", "(increase x 1)"),
        "(cases|versions) of actions",
    ),
    "subset sums": (
        action("", "(not (wall x))", "(forall (?a) (and (p ?a) (when (p ?a) (increase x (weight ?a)))))"),
        "cases of conditional updates",
    ),
    "endless recursion": (
        "(:derived (up ?n) (up (+ ?n 1)))" + action("", "(up 0)"),
        "recursive derived atoms",
    ),
    "deep definitions": (
        repeat("(:derived (d{n}) (d{next}))", 1000) + action("", "(d0)"),
        "nested too deeply",
    ),
}


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
@pytest.mark.parametrize("name", OVERSIZED)
def test_oversized_tasks_are_refused(name):
    body, message = OVERSIZED[name]
    with pytest.raises(SipsGymError, match=f"(more than [0-9,]+ [a-z ]*|are ){message}"):
        load_world(*task(body), limits=Limits(ground_actions=20_000))


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
@pytest.mark.parametrize("name", ["free parameters", "wide quantifier", "coins", "coins with long effects"])
def test_what_can_be_counted_is_refused_before_it_is_built(name):
    tracemalloc.start()
    try:
        with pytest.raises(SipsGymError, match="Limits"):
            load_world(*task(OVERSIZED[name][0]))
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_the_limit_on_actions_is_exact():
    files = task(action("?a ?b", "", "(p ?a)"), objects=5)
    assert len(load_world(*files, limits=Limits(ground_actions=25)).action_names) == 25
    with pytest.raises(SipsGymError, match="more than 24 ground actions"):
        load_world(*files, limits=Limits(ground_actions=24))
