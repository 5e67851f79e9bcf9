(define (domain hall)
  (:requirements :strips :typing)
  (:types cell)
  (:predicates (at ?c - cell) (next ?a - cell ?b - cell))
  (:action walk
    :parameters (?a - cell ?b - cell)
    :precondition (and (at ?a) (next ?a ?b))
    :effect (and (not (at ?a)) (at ?b))))
