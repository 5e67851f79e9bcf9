(define (problem left) (:domain hall)
  (:objects a - cell b - cell c - cell d - cell e - cell)
  (:init (at c) (next a b) (next b a) (next b c) (next c b) (next c d) (next d c) (next d e) (next e d))
  (:goal (and (at a))))
