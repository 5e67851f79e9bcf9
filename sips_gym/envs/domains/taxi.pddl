; A taxi carries one passenger between stands. x counts columns from the west and y rows from the north,
; both from 0. Walls run between cells.
(define (domain taxi)
  (:requirements :typing :negative-preconditions :existential-preconditions :numeric-fluents)
  (:types stand)
  (:predicates
    (wall-east-of ?x ?y - number)
    (stand-at ?stand - stand ?x ?y - number)
    (passenger-at ?x ?y - number)
    (aboard))
  (:functions (x) (y) (width) (height))

  (:action north
    :parameters ()
    :precondition (> (y) 0)
    :effect (decrease (y) 1))

  (:action south
    :parameters ()
    :precondition (< (y) (- (height) 1))
    :effect (increase (y) 1))

  (:action east
    :parameters ()
    :precondition (and (< (x) (- (width) 1)) (not (wall-east-of (x) (y))))
    :effect (increase (x) 1))

  (:action west
    :parameters ()
    :precondition (and (> (x) 0) (not (wall-east-of (- (x) 1) (y))))
    :effect (decrease (x) 1))

  (:action pickup
    :parameters ()
    :precondition (passenger-at (x) (y))
    :effect (and (aboard) (not (passenger-at (x) (y)))))

  (:action dropoff
    :parameters ()
    :precondition (and (aboard) (exists (?stand - stand) (stand-at ?stand (x) (y))))
    :effect (and (passenger-at (x) (y)) (not (aboard)))))
