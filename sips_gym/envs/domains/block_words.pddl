; One hand stacks lettered blocks on a table. A tower is read from its top down.
(define (domain block-words)
  (:requirements :typing :equality :negative-preconditions :disjunctive-preconditions
                 :existential-preconditions :derived-predicates)
  (:types block ending)
  (:predicates
    (on ?upper ?lower - block)
    (on-table ?block - block)
    (clear ?block - block)
    (holding ?block - block)
    (hand-empty)
    ; Where several blocks bear one letter, a goal cannot name its blocks. Its word is then given as a
    ; chain of endings, such as "noon", "oon", "on" and "n". Other problems have no endings.
    (may-start ?block - block ?ending - ending)
    (continues-with ?ending ?rest - ending)
    (one-letter ?ending - ending)
    (reads ?block - block ?ending - ending))

  ; From this block down to the table, the tower spells the ending.
  (:derived (reads ?block - block ?ending - ending)
    (and (may-start ?block ?ending)
         (or (and (one-letter ?ending) (on-table ?block))
             (exists (?rest - ending)
               (and (continues-with ?ending ?rest)
                    (exists (?lower - block)
                      (and (may-start ?lower ?rest) (on ?block ?lower) (reads ?lower ?rest))))))))

  (:action pick-up
    :parameters (?block - block)
    :precondition (and (hand-empty) (clear ?block) (on-table ?block))
    :effect (and (holding ?block)
                 (not (hand-empty)) (not (clear ?block)) (not (on-table ?block))))

  (:action put-down
    :parameters (?block - block)
    :precondition (holding ?block)
    :effect (and (hand-empty) (clear ?block) (on-table ?block)
                 (not (holding ?block))))

  (:action stack
    :parameters (?upper ?lower - block)
    :precondition (and (holding ?upper) (clear ?lower) (not (= ?upper ?lower)))
    :effect (and (hand-empty) (clear ?upper) (on ?upper ?lower)
                 (not (holding ?upper)) (not (clear ?lower))))

  (:action unstack
    :parameters (?upper ?lower - block)
    :precondition (and (hand-empty) (clear ?upper) (on ?upper ?lower))
    :effect (and (holding ?upper) (clear ?lower)
                 (not (hand-empty)) (not (clear ?upper)) (not (on ?upper ?lower)))))
