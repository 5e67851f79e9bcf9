"""What a domain does with each predicate and function, which decides how the grounder treats it."""

from collections.abc import Iterable, Sequence

from sips_gym.pddl import syntax
from sips_gym.pddl.syntax import Atom, Fluent, Goal, Node, Problem, walk


def is_plain(atom: Atom | Fluent) -> bool:
    """Tell whether an atom's arguments are known without looking at a state."""
    return all(isinstance(arg, str | float) for arg in atom.args)


class Symbols:
    """The roles of a problem's predicates and functions.

    Attributes:
        changing_predicates: Those in some effect.
        open_predicates: Those added with computed arguments, so that any of their atoms may come true.
        unlisted_predicates: The open and the derived ones, whose atoms reachability cannot list.
        changing_functions: Those in some update.
        enumerated: For each changing function whose values serve as arguments, or update one that does,
            the functions whose values are enumerated together with it.
        rules_read_assignments: Whether any derived predicate reads an enumerated function.
    """

    def __init__(self, problem: Problem, goals: Sequence[Goal]) -> None:
        domain = problem.domain
        nodes = list(
            walk(
                *syntax.parts_of(domain.actions),
                *(rule.body for rule in domain.rules.values()),
                *(goal.formula for goal in goals),
            )
        )
        updates = [node for node in nodes if isinstance(node, syntax.Update)]
        self.changing_predicates = {n.atom.name for n in nodes if isinstance(n, syntax.Add | syntax.Delete)}
        self.open_predicates = {
            n.atom.name for n in nodes if isinstance(n, syntax.Add) and not is_plain(n.atom)
        }
        self.unlisted_predicates = self.open_predicates | domain.rules.keys()
        self.changing_functions = {update.fluent.name for update in updates}
        types = {name: [p.types for p in parameters] for name, parameters in domain.functions.items()}
        self.enumerated: dict[str, tuple[str, ...]] = {}
        for node in nodes:
            if isinstance(node, Atom | Fluent) and not is_plain(node):
                names = self._read_by(node.args)
                for name in names:
                    # The functions of a variable share their arguments, so the types must agree.
                    self._enumerate_together({n for n in names if types[n] == types[name]})
        while feeding := {
            name
            for update in updates
            if update.fluent.name in self.enumerated
            for name in self._read_by([update.value]) - self.enumerated.keys()
        }:
            self.enumerated.update({name: (name,) for name in feeding})
        read_by_rules = self._read_by(rule.body for rule in domain.rules.values())
        self.rules_read_assignments = not read_by_rules.isdisjoint(self.enumerated)

    def _read_by(self, terms: Iterable[Node]) -> set[str]:
        return {node.name for node in walk(*terms) if isinstance(node, Fluent)} & self.changing_functions

    def _enumerate_together(self, names: set[str]) -> None:
        group = tuple(sorted({other for name in names for other in self.enumerated.get(name, (name,))}))
        self.enumerated.update(dict.fromkeys(group, group))
