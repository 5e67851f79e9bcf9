; An agent collects gems in a maze. Any key opens any door, and is used up. x counts columns from the left
; and y rows from the top, both from 0. Walls and doors fill whole cells.
(define (domain doors-keys-gems)
  (:requirements :typing :negative-preconditions :numeric-fluents)
  (:types key gem - item
          item direction - object)
  (:predicates
    (wall ?x ?y - number)
    (locked ?x ?y - number)
    (item-at ?item - item ?x ?y - number)
    (has ?item - item))
  (:functions (x) (y) (width) (height) (dx ?way - direction) (dy ?way - direction))

  (:action up
    :parameters ()
    :precondition (and (> (y) 0)
                       (not (wall (x) (- (y) 1)))
                       (not (locked (x) (- (y) 1))))
    :effect (decrease (y) 1))

  (:action down
    :parameters ()
    :precondition (and (< (y) (- (height) 1))
                       (not (wall (x) (+ (y) 1)))
                       (not (locked (x) (+ (y) 1))))
    :effect (increase (y) 1))

  (:action left
    :parameters ()
    :precondition (and (> (x) 0)
                       (not (wall (- (x) 1) (y)))
                       (not (locked (- (x) 1) (y))))
    :effect (decrease (x) 1))

  (:action right
    :parameters ()
    :precondition (and (< (x) (- (width) 1))
                       (not (wall (+ (x) 1) (y)))
                       (not (locked (+ (x) 1) (y))))
    :effect (increase (x) 1))

  (:action pickup
    :parameters (?item - item)
    :precondition (item-at ?item (x) (y))
    :effect (and (has ?item) (not (item-at ?item (x) (y)))))

  (:action unlock
    :parameters (?key - key ?way - direction)
    :precondition (and (has ?key) (locked (+ (x) (dx ?way)) (+ (y) (dy ?way))))
    :effect (and (not (has ?key)) (not (locked (+ (x) (dx ?way)) (+ (y) (dy ?way)))))))
