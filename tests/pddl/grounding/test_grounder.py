import gc
import os
import random
import subprocess
import sys
from contextlib import suppress

import pytest

from sips_gym import PDDLEnv, SipsGymError
from sips_gym.pddl.task import Assignment
from sips_gym.planning.loading import load_world
from sips_gym.text import decode
from tests.pddl.reader_samples import DOMAIN, GOALS, PROBLEM
from tests.pddl.test_reader_fuzz import mutate
from tests.planning.compiled.walks import assert_agrees_with_interpreter, walk

FINGERPRINT = """
import hashlib, warnings
from sips_gym.pddl.grounding.grounder import ground
from sips_gym.pddl.reader import read_goals, read_problem
from tests.pddl.grounding.random_tasks import random_texts

warnings.simplefilter("ignore")
for seed in range(12):
    domain, problem, goals = random_texts(seed)
    problem = read_problem(domain, problem)
    task = vars(ground(problem, read_goals(goals, problem))) | {"problem": None}
    print(hashlib.sha256(repr(task).encode()).hexdigest())
"""


def test_grounding_is_the_same_under_any_hash_seed(pytestconfig):
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", FINGERPRINT],
            cwd=pytestconfig.rootpath,
            env=os.environ | {"PYTHONHASHSEED": seed},
        ).split()
        for seed in "12"
    )
    assert len(set(first)) == 12
    assert first == second


def test_ids_follow_the_declarations_and_not_the_goals_or_the_order_of_facts():
    names = (
        "(walk hall attic)",
        "(walk attic hall)",
        "(take crate hall)",
        "(take crate attic)",
        "(drop-all)",
    )
    shuffled = PROBLEM.replace("(inside hall) ", "").replace("(shelf 2)", "(shelf 2) (inside hall)")
    ids = load_world(DOMAIN, PROBLEM).action_names
    assert [name for name in ids if "card" not in name] == list(names)
    assert load_world(DOMAIN, shuffled, GOALS).action_names == ids


def test_joins_respect_types_constants_repeats_and_equality():
    world = load_world(
        """(define (domain d) (:types red blue) (:constants r1 - red)
           (:predicates (pair ?a ?b) (bad ?a) (done))
           (:action loop :parameters (?a - red) :precondition (pair ?a ?a) :effect (done))
           (:action from-r1 :parameters (?a) :precondition (and (pair r1 ?a) (not (bad ?a))) :effect (done))
           (:action both-ways :parameters (?a ?b)
             :precondition (and (pair ?a ?b) (pair ?b ?a) (not (= ?a ?b))) :effect (done)))""",
        """(define (problem p) (:objects r2 - red b1 - blue)
           (:init (pair r1 r2) (pair r2 r2) (pair b1 b1) (pair r1 b1) (pair b1 r1) (bad b1))
           (:goal (done)))""",
    )
    assert world.action_names == ("(loop r2)", "(from-r1 r2)", "(both-ways r1 b1)", "(both-ways b1 r1)")


def test_fluents_that_serve_as_arguments_take_only_the_values_that_are_reachable():
    world = load_world(
        """(define (domain d) (:predicates (wall ?x)) (:functions (x) (steps))
           (:action hop :precondition (not (wall (+ x 2)))
             :effect (and (increase x 2) (increase steps 1))))""",
        "(define (problem p) (:init (= x 1) (= steps 0) (wall 4) (wall 7)) (:goal (> steps 1)))",
    )
    assert [fact.values for fact in world.task.facts if isinstance(fact, Assignment)] == [(1,), (3,), (5,)]
    assert world.task.slots == (("steps",),)


def test_many_conditional_updates_of_one_argument_do_not_multiply():
    pads = range(40)
    world = load_world(
        """(define (domain d) (:types pad) (:predicates (on ?p - pad) (wall ?x))
           (:functions (x) (at ?p - pad))
           (:action switch :parameters (?p - pad) :precondition (= x 0) :effect (on ?p))
           (:action jump :precondition (= x 0)
             :effect (forall (?p - pad) (when (on ?p) (assign x (at ?p))))))""",
        f"""(define (problem p) (:objects {" ".join(f"p{n}" for n in pads)} - pad)
            (:init (= x 0) {" ".join(f"(= (at p{n}) {n})" for n in pads)} (wall 3)) (:goal (wall x)))""",
    )
    for state in set(walk(world, 60)):
        assert_agrees_with_interpreter(world, state)


def test_a_very_long_precondition_is_checked_in_full():
    atoms = [f"(p{n})" for n in range(400)]
    world = load_world(
        f"""(define (domain d) (:predicates {" ".join(atoms)})
            (:action spoil :precondition (and {" ".join(atoms)})
              :effect (and {" ".join(atoms[:-1])} (not (p399)))))""",
        f"(define (problem p) (:init {' '.join(atoms)}) (:goal (p0)))",
    )
    (move,) = world.transitions(world.initial)
    assert not world.transitions(move.state)


@pytest.mark.parametrize("collecting", [False, True])
def test_the_garbage_collector_is_left_as_it_was(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        load_world(DOMAIN, PROBLEM, [f"(= (battery) {int(collecting)})"])
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
def test_mutated_files_are_refused_or_step_as_the_interpreter_does():
    rng, accepted = random.Random(0), 0
    for _ in range(1200):
        files, which, env = [DOMAIN, PROBLEM, GOALS], rng.choice([0, 0, 1, 2]), None
        with suppress(SipsGymError):
            files[which] = decode(mutate(files[which], rng), "file")
            env = PDDLEnv(*files)
        if env is not None:
            accepted += 1
            env.reset(seed=0)
            for _ in range(3):
                assert_agrees_with_interpreter(env.world, env.state)
                assert env.world.heuristic(env.state, 0) >= 0
                env.step(rng.choice(env.action_masks().nonzero()[0].tolist() or [0]))
    assert accepted > 30
