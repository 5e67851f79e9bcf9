; An intruder works on hosts, which are independent of one another. Each step is taken at most once a host.
; The three attacks share their first steps, so that an early step leaves the intent open.
(define (domain intrusion-detection)
  (:requirements :typing :negative-preconditions)
  (:types host)
  (:predicates
    (scanned ?host - host) (entered ?host - host) (hidden ?host - host)
    (surveyed ?host - host)
    (altered ?host - host) (defaced ?host - host)
    (rooted ?host - host) (copied ?host - host) (robbed ?host - host))

  ; Access

  (:action scan
    :parameters (?host - host)
    :precondition (not (scanned ?host))
    :effect (scanned ?host))

  (:action enter
    :parameters (?host - host)
    :precondition (and (scanned ?host) (not (entered ?host)))
    :effect (entered ?host))

  (:action hide
    :parameters (?host - host)
    :precondition (and (entered ?host) (not (hidden ?host)))
    :effect (hidden ?host))

  ; Reconnaissance

  (:action survey
    :parameters (?host - host)
    :precondition (and (scanned ?host) (not (surveyed ?host)))
    :effect (surveyed ?host))

  ; Vandalism

  (:action alter
    :parameters (?host - host)
    :precondition (and (entered ?host) (not (altered ?host)))
    :effect (altered ?host))

  (:action deface
    :parameters (?host - host)
    :precondition (and (altered ?host) (hidden ?host) (not (defaced ?host)))
    :effect (defaced ?host))

  ; Data theft

  (:action root
    :parameters (?host - host)
    :precondition (and (entered ?host) (not (rooted ?host)))
    :effect (rooted ?host))

  (:action copy
    :parameters (?host - host)
    :precondition (and (rooted ?host) (not (copied ?host)))
    :effect (copied ?host))

  (:action rob
    :parameters (?host - host)
    :precondition (and (copied ?host) (hidden ?host) (not (robbed ?host)))
    :effect (robbed ?host)))
