"""A small domain that uses most of the language, for the readers' tests to vary."""

from sips_gym.pddl.reader import read_problem
from sips_gym.pddl.syntax import Problem

DOMAIN = """\
; A courier carries parcels between rooms.
(define (domain post)
  (:requirements :adl :fluents)
  (:types room parcel - object letter - parcel)
  (:constants hall - room)
  (:predicates (inside ?r - room) (linked ?a ?b - room) (lying ?p - parcel ?r - room)
               (holding ?p - parcel) (busy) (shelf ?height))
  (:functions (battery) (weight ?p - parcel) (total-cost) - number)
  (:derived (busy) (exists (?p - parcel) (holding ?p)))
  (:action walk
    :parameters (?from ?to - room)
    :precondition (and (inside ?from) (linked ?from ?to) (> battery 0))
    :effect (and (not (inside ?from)) (inside ?to) (decrease battery 1) (increase (total-cost) 2)))
  (:action take
    :parameters (?p - parcel ?r - room)
    :precondition (and (inside ?r) (lying ?p ?r) (not (busy)))
    :effect (probabilistic 0.75 (and (holding ?p) (not (lying ?p ?r)))))
  (:action drop-all
    :parameters ()
    :precondition (inside hall)
    :effect (forall (?p - parcel) (when (holding ?p) (and (not (holding ?p)) (lying ?p hall))))))
"""

PROBLEM = """\
(define (problem morning)
  (:domain post)
  (:objects attic cellar - room
            crate - parcel card - letter)
  (:init (inside hall) (linked hall attic) (linked attic hall)
         (lying crate attic) (lying card cellar) (shelf 2)
         (= (battery) 5) (= (weight crate) 1.5) (= (weight card) 0.1) (= (total-cost) 0))
  (:goal (lying crate hall))
  (:metric minimize (total-cost)))
"""

GOALS = """\
(and (holding crate) (inside hall))
(lying card hall)
(forall (?p - parcel) (imply (> (weight ?p) 1) (holding ?p)))
"""

PLAN = """\
(walk hall attic)
(take crate attic)
(drop-all)
"""


def edit(text: str, old: str, new: str) -> str:
    assert old in text
    return text.replace(old, new, 1)


def read_edited(old: str = "", new: str = "", *, strict: bool = False) -> Problem:
    """Read the samples with one change: to the domain if it holds `old`, and else to the problem."""
    if old in DOMAIN:
        return read_problem(edit(DOMAIN, old, new), PROBLEM, strict=strict)
    return read_problem(DOMAIN, edit(PROBLEM, old, new), strict=strict)
