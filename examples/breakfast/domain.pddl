; Someone gathers things in a kitchen, and makes a dish once they have all that it takes.
(define (domain breakfast)
  (:requirements :typing :negative-preconditions :universal-preconditions :disjunctive-preconditions)
  (:types thing dish)
  (:predicates (has ?thing - thing) (takes ?dish - dish ?thing - thing) (made ?dish - dish))

  (:action fetch
    :parameters (?thing - thing)
    :precondition (not (has ?thing))
    :effect (has ?thing))

  (:action make
    :parameters (?dish - dish)
    :precondition (forall (?thing - thing) (imply (takes ?dish ?thing) (has ?thing)))
    :effect (made ?dish)))
