"""PPDDL, as the probabilistic planning competitions write it."""

import pytest

import sips_gym
from tests.pddl.loaded import applicable, load, take

RAFT = """(:requirements :typing :probabilistic-effects :rewards) (:types int) (:constants n0 - int)
  (:predicates (at ?x - int) (next ?x ?y - int) (sunk) (moored)) {declared}
  (:action row :parameters (?x ?y - int) :precondition (and (not sunk) (at ?x) (next ?x ?y))
    :effect (and {effect} (not (at ?x)) (at ?y) (not moored) (when (= ?x n0) (probabilistic .0 sunk))))
  (:action moor :precondition (not moored) :effect moored)
  (:action drift :precondition moored :effect (probabilistic 1/3 (not moored) 1/3 sunk 1/3 (and)))"""
RIVER = """(:objects n1 n2 - int) (:init moored (at n0) (next n0 n1) (next n1 n2) {})
  (:goal (and (at n2) moored)) {}"""
MAXIMISE = "(:goal-reward 100) (:metric maximize (reward))"
PLAN = ["(row n0 n1)", "(row n1 n2)", "(moor)"]


@pytest.mark.parametrize(
    ("effect", "metric", "costs"),
    [
        ("", MAXIMISE, [1, 1, 1]),
        ("", "(:goal-reward (* 2 50)) (:metric maximize reward)", [1, 1, 1]),
        ("(decrease (reward) 5)", MAXIMISE, [5, 5, 0]),
        ("(decrease reward 1/2)", "", [0.5, 0.5, 0]),
        ("(increase (reward) -5)", MAXIMISE, [5, 5, 0]),
        (
            "(probabilistic 1 (forall (?z - int) (when (next ?y ?z) (decrease reward 2))))",
            MAXIMISE,
            [2, 0, 0],
        ),
        ("(decrease (reward) 5)", "(:metric maximize (goal-achieved))", [1, 1, 1]),
    ],
)
@pytest.mark.parametrize(
    ("declared", "initial"), [("", ""), ("", "(= (reward) 0)"), ("(:functions (reward))", "")]
)
def test_losses_are_costs_and_no_part_of_the_state(effect, metric, costs, declared, initial):
    env, _ = load(RAFT.format(effect=effect, declared=declared), RIVER.format(initial, metric), strict=True)
    assert applicable(env) == ["(row n0 n1)", "(drift)"]
    assert take(env, *PLAN) == (costs, True)
    assert "(reward)" not in env.observation_names


@pytest.mark.parametrize(("loss", "costs"), [("", [1, 1, 1]), ("(decrease reward 3)", [3, 3, 0])])
def test_gains_are_left_out_with_a_warning(loss, costs):
    effect = f"{loss} (when (= ?x n0) (increase reward 10))"
    env, (message,) = load(RAFT.format(effect=effect, declared=""), RIVER.format("", MAXIMISE))
    assert "a gain is ignored" in message
    assert take(env, *PLAN) == (costs, True)


def test_a_reward_that_is_read_is_a_fluent_that_starts_at_zero():
    env, (message,) = load(
        "(:action earn :effect (increase (reward) 2))", f"(:init) (:goal (>= (reward) 4)) {MAXIMISE}"
    )
    assert "every action costs 1" in message
    assert take(env, "(earn)", "(earn)") == ([1, 1], True)


def test_a_domains_own_fluent_may_be_called_reward():
    env, _ = load(
        "(:functions (reward)) (:action earn :effect (increase (reward) 2))",
        "(:init (= (reward) 1))",
        ["(= (reward) 3)"],
        strict=True,
    )
    assert take(env, "(earn)") == ([1], True)


def test_draws_that_can_change_nothing_do_not_multiply_the_outcomes():
    text = f"""(define (domain d) (:predicates (near ?x) (wet ?x))
        (:action splash :effect (forall (?x) (probabilistic 1/4 (when (near ?x) (wet ?x))))))
        (define (problem p) (:objects {" ".join(f"o{n}" for n in range(40))}) (:init (near o3)))"""
    world = sips_gym.PDDLEnv(text, text, ["(wet o3)"]).world
    outcomes = [(step.probability, world.is_goal(step.state, 0)) for step in world.transitions(world.initial)]
    assert outcomes == [(0.25, True), (0.75, False)]


def test_goals_are_inferred_where_some_actions_are_free():
    text = f"""(define (domain d) {RAFT.format(effect="(decrease reward 5)", declared="")})
        (define (problem p) (:domain d) {RIVER.format("", MAXIMISE)})"""
    assert sips_gym.infer_goals(text, text, ["(sunk)", "(and (at n2) moored)"], PLAN)[-1].argmax() == 1
