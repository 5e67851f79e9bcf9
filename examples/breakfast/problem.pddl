(define (problem sunday)
  (:domain breakfast)
  (:objects pan pot eggs milk flour oats - thing
            omelette pancakes porridge - dish)
  (:init (takes omelette pan) (takes omelette eggs) (takes omelette milk)
         (takes pancakes pan) (takes pancakes eggs) (takes pancakes milk) (takes pancakes flour)
         (takes porridge pot) (takes porridge milk) (takes porridge oats)))
