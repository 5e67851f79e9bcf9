"""Derived predicates: their rules, and the check that these can be stratified."""

from collections.abc import Iterator, Mapping, Sequence

from sips_gym.pddl import syntax
from sips_gym.pddl.document import SourceLine, is_misspelt, quote
from sips_gym.pddl.expressions import Group, SExpression, operands, wrong_count
from sips_gym.pddl.formulas import FormulaReader, conjoin, has_type
from sips_gym.pddl.sections import Definition
from sips_gym.pddl.syntax import Parameter, Rule
from sips_gym.pddl.vocabulary import check_name

_Clause = tuple[tuple[Parameter, ...], SExpression, Group]  # the head's variables, the body, the section


def read_rules(reader: FormulaReader, domain: Definition) -> tuple[dict[str, Rule], frozenset[str]]:
    """Read the `:derived` sections, and return one rule for each predicate, and the recursive predicates."""
    clauses: dict[str, list[_Clause]] = {}
    for section in domain.all(":derived"):
        head, body = operands(section, 2)
        name, parameters = _read_head(reader, reader.group(head, section, "a predicate"))
        clauses.setdefault(name, []).append((parameters, body, section))
    reader.vocabulary.derived.update(clauses)
    rules = {}
    for name, group in clauses.items():
        with reader.vocabulary.deferring_errors(domain.document, name):
            rules[name] = _merge(reader, group)
    lines = {name: group[0][2].line for name, group in clauses.items()}
    return rules, _find_recursive(rules, lines)


def _read_head(reader: FormulaReader, head: Group) -> tuple[str, tuple[Parameter, ...]]:
    predicates = reader.vocabulary.predicates
    name = check_name(head, head[0] if head else head, "a predicate")
    parameters, _ = reader.bind(Group.of(head[1:], head.line), head, {})
    if name not in predicates:
        reader.vocabulary.raise_deferred_error(name)
        head.line.warn("derived", f"the derived predicate {quote(name)} is not in :predicates")
        if is_misspelt(name, predicates):
            raise head.line.unknown("predicate", name, predicates)
        predicates[name] = parameters
    if len(parameters) != len(predicates[name]):
        raise head.line.error(wrong_count(name, [len(predicates[name])], len(parameters)))
    # A variable without a type has the one in :predicates.
    return name, tuple(
        Parameter(own.name, declared.types) if own.types == ("object",) else own
        for own, declared in zip(parameters, predicates[name], strict=True)
    )


def _merge(reader: FormulaReader, clauses: Sequence[_Clause]) -> Rule:
    """Return one predicate's clauses as a disjunction, with the first one's variables and all their types."""
    merged = tuple(
        Parameter(column[0].name, tuple(dict.fromkeys(kind for _, types in column for kind in types)))
        for column in zip(*(parameters for parameters, _, _ in clauses), strict=True)
    )
    names = {parameter.name for parameter in merged}
    bodies = []
    for parameters, text, section in clauses:
        pairs = list(zip(parameters, merged, strict=True))
        body = reader.formula(text, section, {own.name: Parameter(to.name, own.types) for own, to in pairs})
        guards = [has_type(to.name, own.types, names) for own, to in pairs if own.types != to.types]
        bodies.append(conjoin([*guards, body]) if guards else body)
    return Rule(merged, bodies[0] if len(bodies) == 1 else syntax.Or(tuple(bodies)))


def _find_recursive(rules: Mapping[str, Rule], lines: Mapping[str, SourceLine]) -> frozenset[str]:
    """Return the predicates that depend on themselves. Raise if any does so through a negation."""
    index = {name: number for number, name in enumerate(rules)}
    edges = [
        (name, used, positive)
        for name, rule in rules.items()
        for used, positive in _uses(rule.body)
        if used in rules
    ]
    if not edges:
        return frozenset()
    # SciPy is slow to import, and few domains get this far.
    from scipy.sparse import coo_matrix, csgraph

    ends = [index[name] for name, _, _ in edges], [index[used] for _, used, _ in edges]
    graph = coo_matrix(([True] * len(edges), ends), shape=(len(rules), len(rules)))
    _, component = csgraph.connected_components(graph, connection="strong")
    recursive = set()
    for name, used, positive in edges:
        if component[index[name]] == component[index[used]]:
            if not positive:
                message = f"{quote(name)} depends on its own negation, so the rules cannot be stratified"
                raise lines[name].error(message)
            recursive.add(name)
    return frozenset(recursive)


def _uses(node: syntax.Node, positive: bool = True) -> Iterator[tuple[str, bool]]:
    """Yield each predicate in a formula, and whether it is under an even number of negations."""
    if isinstance(node, syntax.Atom):
        yield node.name, positive
    for child in syntax.children(node):
        yield from _uses(child, positive != isinstance(node, syntax.Not))
