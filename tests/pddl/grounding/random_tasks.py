"""Seeded random PDDL that mixes every feature of the language."""

import random
import warnings

from sips_gym.errors import SipsGymWarning
from sips_gym.planning.loading import load_world

_OBJECTS = {"box": ["b1", "b2"], "crate": ["c1"], "room": ["hall", "r1", "r2"]}
_OBJECTS["thing"] = _OBJECTS["box"] + _OBJECTS["crate"]
_CHANGING = {"p": [], "q": [], "lit": ["room"], "in": ["thing", "room"], "mark": ["number", "number"]}
_STATIC = {"link": ["room", "room"], "heavy": ["thing"], "wall": ["number"]}
_DERIVED = {"calm": ["thing"], "reach": ["room"], "odd": ["room"], "near": ["number"]}
_COMPARISONS = ["=", "<", "<=", ">", ">="]
_HEAD = """(define (domain random)
  (:types thing room pad - object box crate - thing) (:constants hall r1 r2 - room b1 b2 - box c1 - crate)
  (:predicates (p) (q) (lit ?r - room) (in ?t - thing ?r - room) (mark ?i ?j) (link ?a ?b - room)
    (heavy ?t - thing) (wall ?i) (calm ?t - thing) (reach ?r - room) (odd ?r - room) (near ?i)
    (filler ?x - pad))
  (:functions (x) (y) (pos ?b - box) (fuel) (load ?t - thing) (size ?t - thing) (height ?i) (total-cost))
"""


def random_world(seed):
    """Return a task with four goals."""
    with warnings.catch_warnings(action="ignore", category=SipsGymWarning):
        return load_world(*random_texts(seed))


def random_texts(seed):
    """Return a domain, a problem and goals."""
    writer = _Writer(random.Random(seed))
    return writer.domain(), writer.problem(), [writer.formula({}, 2) for _ in range(4)]


class _Writer:
    """`x`, `y` and `pos` serve as arguments, so each action that changes one is guarded by its bounds."""

    def __init__(self, rng):
        self.rng = rng
        self.predicates = _CHANGING | _STATIC
        self.coordinates = rng.sample(["(x)", "(y)", "(pos b1)"], rng.choice([0, 1, 2, 2, 3]))
        self.moved = set()
        self.labelled = rng.random() < 0.2

    def choose(self, *options):
        return self.rng.choice(options)()

    def some(self, write, least, most):
        return " ".join(write() for _ in range(self.rng.randint(least, most)))

    def domain(self):
        rules = [f"(:derived (calm ?t - thing) {self.formula({'?t': 'thing'}, 2)})"]
        rules.append(f"(:derived (near ?i) (or (wall (+ ?i {self.index({})})) (mark ?i 1)))")
        self.predicates = self.predicates | {name: _DERIVED[name] for name in ("calm", "near")}
        for name, other in (("reach", self.rng.choice(["reach", "odd"])), ("odd", "reach")):
            base, guard = self.formula({"?r": "room"}, 1), self.formula({"?r": "room", "?s": "room"}, 0)
            step = self.rng.choice(
                ["exists (?s - room) (and {} {} {})", "forall (?s - room) (imply (and {} {}) {})"]
            )
            rules.append(f"(:derived ({name} ?r - room) {base})")
            rules.append(
                f"(:derived ({name} ?r - room) ({step.format('(link ?s ?r)', guard, f'({other} ?s)')}))"
            )
        self.predicates = self.predicates | _DERIVED
        actions = [self.action(2, self.effect) for _ in range(self.rng.randint(3, 4))]
        actions += [self.action(0, self.drift)] if self.coordinates else []
        actions.append("(:action flip :effect (and (when (p) (not (p))) (when (not (p)) (p))))")
        actions.append(
            "(:action clear :parameters (?x - pad) :precondition (wall 9) :effect (not (filler ?x)))"
        )
        head = (
            _HEAD.replace("(:predicates", "; (:actions do)\n(:predicates (do ?r - room)")
            if self.labelled
            else _HEAD
        )
        return "\n".join([head, *rules, *actions, ")"])

    def action(self, most_conditions, write_effect):
        scope = {f"?v{n}": self.rng.choice(list(_OBJECTS)) for n in range(self.rng.randint(0, 2))}
        self.moved = set()
        effect = self.some(lambda: write_effect(scope, 2), 1, 3)
        conditions = [self.some(lambda: self.formula(scope, self.rng.choice([0, 0, 2])), 0, most_conditions)]
        conditions += [f"(not (< {name} 0)) (not (> {name} 1))" for name in sorted(self.moved)]
        if self.labelled and self.rng.random() < 0.7:
            conditions.append(f"(do {self.term('room', scope)})")
        parameters = " ".join(f"{name} - {kind}" for name, kind in scope.items())
        return (
            f"(:action a{self.rng.randint(1, 4)} :parameters ({parameters})\n"
            f"  :precondition (and {' '.join(conditions)})\n  :effect (and {effect}))"
        )

    def problem(self):
        facts = [self.atom(_CHANGING | _STATIC, {}, literal=True) for _ in range(16)]
        fluents = [
            "(x)",
            "(y)",
            "(pos b1)",
            "(fuel)",
            "(load b1)",
            "(load c1)",
            "(size b1)",
            "(size b2)",
            "(height 1)",
        ]
        facts += [f"(= {fluent} {self.rng.randint(0, 1)})" for fluent in fluents if self.rng.random() < 0.85]
        # These push the other facts across the boundaries of words.
        pads = [f"f{n}" for n in range(self.rng.choice([1, 1, 55, 62, 120]))]
        facts += [f"(filler {pad})" for pad in pads]
        return f"(define (problem p) (:objects {' '.join(pads)} - pad) (:init {' '.join(facts)}))"

    def term(self, kind, scope):
        if kind == "number":
            return self.index(scope)
        variables = [name for name, own in scope.items() if set(_OBJECTS[own]) <= set(_OBJECTS[kind])]
        return self.rng.choice(variables * 4 + _OBJECTS[kind])

    def index(self, scope):
        base = self.rng.choice(["0", "1", f"(size {self.term('thing', scope)})", *self.coordinates * 2])
        return base if self.rng.random() < 0.7 else f"({self.rng.choice('+-')} {base} 1)"

    def number(self, scope, depth=1):
        if depth and self.rng.random() < 0.4:
            return f"({self.rng.choice('+-*/')} {self.number(scope, 0)} {self.number(scope, 0)})"
        return self.choose(
            lambda: self.rng.choice(["0", "1", "2", "-1", "0.5", "(fuel)", "(fuel)"]),
            lambda: f"(load {self.term('thing', scope)})",
            lambda: self.rng.choice([self.index(scope), f"(height {self.index(scope)})"]),
        )

    def atom(self, predicates, scope, literal=False):
        name = self.rng.choice(list(predicates))
        kinds = predicates[name]
        args = [
            str(self.rng.randint(0, 2)) if literal and k == "number" else self.term(k, scope) for k in kinds
        ]
        return f"({' '.join([name, *args])})"

    def quantified(self, keyword, scope, write):
        name, kind = f"?{self.rng.choice('uw')}", self.rng.choice(list(_OBJECTS))
        declared = "(either box crate)" if kind == "thing" and self.rng.random() < 0.5 else kind
        return f"({keyword} ({name} - {declared}) {write(scope | {name: kind})})"

    def formula(self, scope, depth):
        if not depth:
            leaf = self.choose(
                *[lambda: self.atom(self.predicates, scope)] * 5,
                lambda: f"(= {self.term('room', scope)} {self.term('room', scope)})",
                lambda: f"({self.rng.choice(_COMPARISONS)} {self.number(scope)} {self.number(scope)})",
            )
            return leaf if self.rng.random() < 0.6 else f"(not {leaf})"

        def part(inner=scope):
            return self.formula(inner, self.rng.randrange(depth))

        return self.choose(
            lambda: f"({self.rng.choice(['and', 'or'])} {self.some(part, 1, 3)})",
            lambda: self.rng.choice([f"(not {part()})", f"(imply {part()} {part()})"]),
            lambda: self.quantified(self.rng.choice(["exists", "forall"]), scope, part),
        )

    def effect(self, scope, depth):
        if not depth or self.rng.random() < 0.4:
            return self.choose(
                *[lambda: self.atom(_CHANGING, scope)] * 2,
                *[lambda: f"(not {self.atom(_CHANGING, scope)})"] * 2,
                lambda: self.update(scope),
                lambda: self.move(scope) if self.coordinates else self.update(scope),
                lambda: f"(increase (total-cost) {self.number(scope)})",
            )

        def part(inner=scope):
            return f"(and {self.some(lambda: self.effect(inner, depth - 1), 1, 2)})"

        return self.choose(
            *[lambda: f"(when {self.formula(scope, self.rng.randint(0, 1))} {part()})"] * 2,
            lambda: (
                f"(probabilistic 0.25 {part()} {self.rng.choice(['', f'3/4 {part()}', f'0.5 {part()}'])})"
            ),
            lambda: self.quantified(
                "forall", scope, lambda inner: f"(when {self.formula(inner, 0)} {self.effect(inner, 0)})"
            ),
        )

    def drift(self, scope, _depth):
        """Conditional moves, whose results depend on which of the others take place."""
        conditions = ["(p)", "(not (p))", "(near 0)", self.formula(scope, 0)]
        return self.some(lambda: f"(when {self.rng.choice(conditions)} {self.move(scope)})", 1, 2)

    def update(self, scope):
        verb = self.rng.choice(["assign", "increase", "decrease", "scale-up", "scale-down"])
        fluent = self.rng.choice(["(fuel)", f"(load {self.term('thing', scope)})"])
        return f"({verb} {fluent} {self.number(scope)})"

    def move(self, scope):
        name = self.rng.choice(self.coordinates)
        self.moved.add(name)
        amount = self.rng.choice(["1", "1", "0", f"(size {self.term('thing', scope)})"])
        copied = f"(assign {name} {self.rng.choice(self.coordinates)})"
        return self.rng.choice(
            [f"({verb} {name} {amount})" for verb in ("assign", "increase", "decrease")] + [copied]
        )
