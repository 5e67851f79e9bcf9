"""Maps and tables in PDDL.jl's array fluents."""

import re

import pytest

import sips_gym
from tests.pddl.loaded import applicable, load, take

MOVES = {
    "north": ("(> row 1)", "(- row 1)", "col", "(decrease row 1)"),
    "south": ("(< row (height rocks))", "(+ row 1)", "col", "(increase row 1)"),
    "west": ("(> col 1)", "row", "(- col 1)", "(decrease col 1)"),
    "east": ("(< col (width (rocks)))", "row", "(+ col 1)", "(increase col 1)"),
}
CAVE = """(:requirements :fluents :adl :typing) (:types coin lever - item item gate - thing)
  (:predicates (got ?i - item) (shut ?g - gate))
  (:functions (row) (col) - integer (row-of ?t - thing) (col-of ?t - thing) - integer (rocks) - bit-matrix)
  (:action grab :parameters (?i - item) :precondition (and (= row (row-of ?i)) (= col (col-of ?i)))
    :effect (and (got ?i) (assign (row-of ?i) -1) (assign (col-of ?i) -1)))
  (:action raise :parameters (?l - lever ?g - gate) :precondition (got ?l) :effect (not (shut ?g)))"""
CAVE += "".join(
    f"""(:action {name} :precondition (and {inside} (= (get-index rocks {row} {col}) false)
      (not (exists (?g - gate) (and (shut ?g) (= {row} (row-of ?g)) (= {col} (col-of ?g))))))
      :effect {move})"""
    for name, (inside, row, col, move) in MOVES.items()
)
ROCKS = "(transpose (bit-mat (bit-vec 0 0 0 0) (bit-vec 0 1 1 0) (bit-vec 0 1 0 0)))"
PLACES = {"gold": (3, 3), "tin": (3, 1), "bar": (1, 2), "grate": (2, 4)}


def cave(rocks=f"(= (rocks) {ROCKS})"):
    places = " ".join(f"(= (row-of {n}) {row}) (= (col-of {n}) {col})" for n, (row, col) in PLACES.items())
    return f"""(:objects gold tin - coin bar - lever grate - gate)
      (:init (shut grate) (= row 1) (= col 1) {places} {rocks}) (:goal (true))"""


@pytest.mark.parametrize(
    "rocks",
    [
        f"(= (rocks) {ROCKS})",
        "(= rocks (bit-mat (bit-vec 0 0 0) (bit-vec 0 1 1) (vec false true false) (new-bit-vector false 3)))",
        """(= rocks (new-bit-matrix false 3 4)) (= rocks (set-index rocks true 2 2))
           (= rocks (set-index (set-index (rocks) true 2 3) true 3 2))""",
    ],
)
def test_a_map_blocks_moves(rocks):
    env, _ = load(CAVE, cave(rocks), ["(got gold)"], strict=True)
    assert applicable(env) == ["(south)", "(east)"]
    take(env, "(east)", "(grab bar)", "(east)", "(east)")
    assert applicable(env) == ["(raise bar grate)", "(west)"]
    assert take(env, "(raise bar grate)", "(south)", "(south)", "(west)", "(grab gold)")[1]
    assert applicable(env) == ["(raise bar grate)", "(east)"]


def test_heuristics_account_for_walls_and_items():
    world = load(CAVE, cave(), ["(got gold)", "(got tin)"])[0].world
    assert world.heuristics()["h_ff"](world.initial).tolist() == [9, 3]
    assert world.heuristics()["maze"](world.initial).tolist() == [7, 3]


def test_goals_are_inferred_on_the_map():
    texts = f"(define (domain d) {CAVE})", f"(define (problem p) {cave()})"
    assert sips_gym.infer_goals(*texts, ["(got tin)", "(got gold)"], ["(east)", "(grab bar)"])[-1, 1] > 0.7


def test_each_of_several_agents_has_its_own_coordinates():
    env, _ = load(
        """(:types agent) (:functions (x ?a - agent) (y ?a - agent) (code ?a - agent) (turn) - integer
          (rocks) - bit-matrix)
        (:action east :parameters (?a - agent)
          :precondition (and (= turn (code ?a)) (has-index rocks (y ?a) (+ (x ?a) 1))
            (not (get-index rocks (index (y ?a) (+ (x ?a) 1)))) (forall (?b - agent) (!= (x ?b) 9)))
          :effect (and (increase (x ?a) 1) (assign turn (- 1 turn))))""",
        f"""(:objects ann bob - agent) (:init (= turn 0) (= (code ann) 0) (= (code bob) 1) (= rocks {ROCKS})
          (= (x ann) 3) (= (y ann) 1) (= (x bob) 3) (= (y bob) 3)) (:goal (= (x bob) 4))""",
        strict=True,
    )
    assert take(env, "(east ann)", "(east bob)")[1]
    assert not applicable(env)


def test_tables_of_numbers_and_arrays_that_change():
    goal = "(and (get-index seen 3) (= (get-index (tolls high) 2) 0.5) (= lit true))"
    env, _ = load(
        """(:constants low high) (:functions (at) - integer (tolls ?road) - num-vector (seen) - bit-array
          (lit) - boolean (length) (total-cost))
        (:action go :parameters (?road) :precondition (and (< at (length seen)) (< at (length)))
          :effect (and (increase at 1) (increase (total-cost) (get-index (tolls ?road) at)) (assign lit true)
            (assign seen (set-index seen true (+ at 1)))))""",
        """(:init (= at 1) (= lit false) (= (length) 9) (= seen (new-bit-array false 3))
          (= (tolls low) (int-vec 1 2)) (= (tolls high) (num-vec 3 0.5)))""",
        [goal],
        strict=True,
    )
    assert take(env, "(go low)", "(go high)") == ([1, 0.5], True)
    texts = [*env.goal_names, goal]
    with pytest.warns(sips_gym.SipsGymWarning, match="repeats"):
        sips_gym.pddl.reader.read_goals(texts, env.problem)


def test_a_type_as_a_predicate_and_an_atom_compared_with_a_truth_value():
    env, _ = load(
        """(:types coin lever) (:predicates (got ?x))
        (:action grab :parameters (?x) :precondition (and (coin ?x) (= (got ?x) false)) :effect (got ?x))""",
        "(:objects gold tin - coin bar - lever) (:init (got tin)) (:goal (= (got gold) true))",
        strict=True,
    )
    assert applicable(env) == ["(grab gold)"]
    assert take(env, "(grab gold)")[1]


def test_an_index_outside_the_array_stops_the_action_and_is_reported():
    env, (message,) = load(CAVE.replace("(> row 1)", ""), cave(), ["(got gold)"])
    assert "(get-index rocks 0 1)" in message
    assert "(north)" not in applicable(env)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(bit-vec 0 1 0 0)", "(bit-vec 0 1 0)", "equally long, not 3 and 4"),
        ("(bit-vec 0 1 0 0)", "(bit-vec 0 1 0 x)", "not 'x'"),
        ("(bit-vec 0 1 0 0)", "(bit-vec)", "is empty"),
        ("(bit-mat", "(bit-matt", "did you mean 'bit-mat'?"),
        (ROCKS, "(bit-vec 0 1)", "takes 2 indices"),
        (ROCKS, "3", "expected an array"),
        (ROCKS, "(new-bit-matrix false 100000 100000)", "Limits.file_bytes"),
        (ROCKS, "(set-index (new-bit-matrix false 2 2) true 3 1)", "outside an array"),
        ("(height rocks)", "(height rock)", "did you mean 'rocks'?"),
        ("(height rocks)", "rocks", "read it with 'get-index'"),
        ("rocks (- row 1) col", "rocks col", "takes 2 indices, not 1"),
        ("(decrease row 1)", "(assign rocks (transpose rocks))", "only by '(assign rocks (set-index"),
    ],
)
def test_mistakes(old, new, message):
    with pytest.raises(sips_gym.SipsGymError, match=rf"^<\w+>:\d+: .*{re.escape(message)}"):
        load(CAVE.replace(old, new), cave().replace(old, new))
