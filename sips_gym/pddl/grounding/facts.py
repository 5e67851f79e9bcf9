"""Numbers a task's facts, and replaces disjunctions by derived facts, so that conditions are conjunctions."""

from collections.abc import Iterable

from sips_gym.pddl.literals import fact_of, is_positive, literal_of, negate
from sips_gym.pddl.task import Axiom, Condition, Derived, Fact


def conjoin(parts: Iterable[Condition | None]) -> Condition | None:
    """Return the conjunction. None is false, and the parts after it are not evaluated."""
    literals: list[int] = []
    for part in parts:
        if part is None:
            return None
        literals += part
    return tuple(dict.fromkeys(literals) if len(literals) > 1 else literals)


class FactTable:
    """The facts met so far, and the axioms of the derived ones."""

    def __init__(self) -> None:
        self.numbers: dict[Fact, int] = {}
        self.axioms: list[Axiom] = []

    def literal(self, fact: Fact, positive: bool = True) -> int:
        """Return the literal that says that a fact holds, or that it does not."""
        return literal_of(self.numbers.setdefault(fact, len(self.numbers)), positive)

    def disjoin(self, parts: Iterable[Condition | None]) -> Condition | None:
        """Return the disjunction: what the parts have in common, and a derived fact for the rest."""
        options: dict[Condition, None] = {}
        for part in parts:
            if part == ():
                return ()
            if part is not None:
                options[part] = None
        if len(options) <= 1:
            return next(iter(options), None)
        shared = tuple(sorted(set.intersection(*map(set, options))))
        rests = sorted({tuple(sorted(set(option).difference(shared))) for option in options})
        if rests[0] == ():
            return shared
        fact = Derived(tuple(rests))
        if fact not in self.numbers:
            number = fact_of(self.literal(fact))
            self.axioms.extend(Axiom(number, rest) for rest in rests)
        return (*shared, self.literal(fact))

    def negate(self, condition: Condition) -> Condition | None:
        """Return the negation."""
        return self.disjoin((negate(literal),) for literal in condition)

    def layers(self) -> tuple[tuple[Axiom, ...], ...]:
        """Group the axioms so that each comes after all those for the facts that it negates."""
        depth = dict.fromkeys((axiom.fact for axiom in self.axioms), 0)
        settled = False
        while not settled:
            settled = True
            for fact, condition in self.axioms:
                for literal in condition:
                    if fact_of(literal) in depth:
                        needed = depth[fact_of(literal)] + (0 if is_positive(literal) else 1)
                        if needed > depth[fact]:
                            depth[fact], settled = needed, False
        levels = sorted(set(depth.values()))
        return tuple(tuple(axiom for axiom in self.axioms if depth[axiom.fact] == n) for n in levels)
