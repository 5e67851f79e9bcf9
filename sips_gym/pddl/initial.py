"""The initial state of a problem."""

from collections.abc import Collection, Iterator, Sequence

from sips_gym.pddl.document import is_misspelt, quote
from sips_gym.pddl.expressions import Group, as_group, describe, operands, to_value
from sips_gym.pddl.formulas import FormulaReader
from sips_gym.pddl.syntax import Atom, Fluent, Ground, State, spell
from sips_gym.pddl.unsupported import refuse_unsupported
from sips_gym.pddl.vocabulary import NUMBER_TYPES


def read_initial(reader: FormulaReader, sections: Sequence[Group], ignored: Collection[str]) -> State:
    """Read the `:init` sections, without the `ignored` predicates. Numbers in atoms become objects."""
    document, vocabulary = reader.document, reader.vocabulary
    atoms: dict[Ground, None] = {}
    values: dict[Ground, float] = {}
    denied: dict[Ground, int] = {}
    skipped = set(ignored)
    for group in _facts(reader, sections):
        name = group.head
        if name in skipped:
            continue
        if name == "=":
            _assign(reader, group, values)
        elif name == "not":
            atom = as_group(document, operands(document, group, 1)[0], group, "an atom")
            denied[_read_atom(reader, atom)] = group.line
        elif name not in vocabulary.predicates and _is_stray(reader, group):
            message = f"the predicate {quote(name)} is not declared, so its facts are ignored"
            document.warn("predicate", group.line, message)
            skipped.add(name)
        else:
            atoms[_read_atom(reader, group)] = None
    for fact, line in denied.items():
        if fact in atoms:
            raise document.error(line, f"{spell(fact)} is said to be both true and false")
    for fact in atoms:
        for argument in fact:
            if isinstance(argument, float):
                vocabulary.objects.setdefault(argument, NUMBER_TYPES)
    return State(frozenset(atoms), values)


def _facts(reader: FormulaReader, groups: Sequence[Group]) -> Iterator[Group]:
    for parent in groups:
        for item in parent[1:]:
            group = as_group(reader.document, item, parent, "a fact")
            if group.head == "and":
                yield from _facts(reader, [group])
            elif len(group) == 3 and isinstance(group[2], Group) and group.head == "at":
                _refuse_timed(reader, group)
                yield group
            elif group:
                yield group


def _refuse_timed(reader: FormulaReader, group: Group) -> None:
    if isinstance(group[1], str) and isinstance(to_value(group[1]), float):
        raise reader.document.error(group.line, "timed initial literals are not supported")


def _is_stray(reader: FormulaReader, group: Group) -> bool:
    """Tell a fact that the domain has no use for from a misspelt one, which must not be ignored."""
    name, vocabulary = group.head, reader.vocabulary
    refuse_unsupported(reader.document, group.line, name)
    if name in ("probabilistic", "or"):
        raise reader.document.error(group.line, f"uncertain initial states are not supported: found {name!r}")
    if not name[:1].isalpha() or name in vocabulary.functions or any(isinstance(x, Group) for x in group):
        return False
    alike = [
        known for known, parameters in vocabulary.predicates.items() if len(parameters) == len(group) - 1
    ]
    return not is_misspelt(name, alike)


def _read_atom(reader: FormulaReader, group: Group) -> Ground:
    if group.head in reader.vocabulary.derived:
        raise reader.document.error(group.line, f"{quote(group.head)} is derived, so it cannot be in :init")
    return _ground(reader, reader.atom(group, {}), group)


def _assign(reader: FormulaReader, group: Group, values: dict[Ground, float]) -> None:
    document = reader.document
    target, text = operands(document, group, 2)
    if isinstance(target, str) and target == text and target in reader.vocabulary.objects:
        return  # Some generators spell out that an object equals itself.
    fluent = _ground(reader, reader.fluent(target, group, {}), group)
    value = to_value(text) if isinstance(text, str) else text
    if not isinstance(value, float):
        raise document.error(
            group.line, f"the value of {spell(fluent)} must be a number, not {describe(text)}"
        )
    if values.setdefault(fluent, value) != value:
        raise document.error(
            group.line, f"{spell(fluent)} is given two values, {values[fluent]:g} and {value:g}"
        )


def _ground(reader: FormulaReader, node: Atom | Fluent, group: Group) -> Ground:
    arguments = [argument for argument in node.args if isinstance(argument, (str, float))]
    if len(arguments) < len(node.args):
        raise reader.document.error(group.line, "arguments in :init must be objects or numbers")
    return (node.name, *arguments)
