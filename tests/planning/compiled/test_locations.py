import itertools

from sips_gym.planning.loading import load_world


def test_the_agent_is_told_from_a_box_that_has_as_many_places():
    cells = ["a", "b", "c", "d"]
    links = " ".join(f"(next {x} {y}) (next {y} {x})" for x, y in itertools.pairwise(cells))
    world = load_world(
        """(define (domain shed) (:predicates (box ?c) (worker ?c) (next ?c ?d))
           (:action walk :parameters (?c ?d) :precondition (and (worker ?c) (next ?c ?d))
             :effect (and (not (worker ?c)) (worker ?d)))
           (:action carry :parameters (?c ?d) :precondition (and (worker ?c) (box ?c) (next ?c ?d))
             :effect (and (not (worker ?c)) (worker ?d) (not (box ?c)) (box ?d))))""",
        f"(define (problem p) (:objects a b c d) (:init (worker a) (box c) {links}) (:goal (worker d)))",
    )
    assert world.heuristics()["maze"](world.initial).tolist() == [3]
