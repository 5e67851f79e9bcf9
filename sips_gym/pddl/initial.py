"""The initial state of a problem."""

from collections.abc import Collection, Iterator, Sequence

from sips_gym.errors import number_text
from sips_gym.pddl import arrays
from sips_gym.pddl.document import SourceLine, is_misspelt, quote
from sips_gym.pddl.expressions import Group, as_call, describe, operands, to_number
from sips_gym.pddl.formulas import FormulaReader
from sips_gym.pddl.syntax import Atom, Fluent, Ground, State, spell
from sips_gym.pddl.unsupported import refuse_unsupported
from sips_gym.pddl.vocabulary import NUMBER_TYPES, REWARD, TOTAL_COST


def read_initial(reader: FormulaReader, sections: Sequence[Group], ignored: Collection[str]) -> State:
    """Read the `:init` sections, without the `ignored` predicates. Numbers in atoms become objects."""
    vocabulary = reader.vocabulary
    facts = _Facts(reader)
    skipped = set(ignored)
    for group in _facts(reader, sections):
        subject = _subject(reader, group)
        name = subject.head
        if name in skipped or name in vocabulary.deferred_errors:
            continue
        if any(isinstance(item, Group) for item in subject):
            facts.read(group, subject)  # With a ")" missing, it may have swallowed facts that are used.
        elif any(name in names for names in (vocabulary.predicates, vocabulary.functions, vocabulary.arrays)):
            with vocabulary.deferring_errors(group.line.document, name):
                facts.read(group, subject)
        elif _is_ignorable(reader, group, subject):
            what = "function" if group.head == "=" else "predicate"
            group.line.warn(what, f"the {what} {quote(name)} is not declared, so its facts are ignored")
            skipped.add(name)
        else:
            facts.read(group, subject)
    for fact in facts.atoms:
        for argument in fact:
            if isinstance(argument, float):
                vocabulary.objects.setdefault(argument, NUMBER_TYPES)
    return facts.state()


class _Facts:
    """The atoms and values read from `:init` so far."""

    def __init__(self, reader: FormulaReader) -> None:
        self.atoms: dict[Ground, None] = {}
        self._reader = reader
        self._negated: dict[Ground, SourceLine] = {}
        self._values: dict[Ground, float] = {}
        self._arrays: dict[Ground, arrays.Array] = {}

    def read(self, group: Group, subject: Group) -> None:
        if group.head == "not":
            self._negated[self._atom(subject)] = group.line
        elif group.head != "=":
            self.atoms[self._atom(subject)] = None
        elif subject.head in self._reader.vocabulary.arrays:
            self._assign_array(group, subject)
        else:
            self._assign(group, subject)

    def state(self) -> State:
        for fact, line in self._negated.items():
            if fact in self.atoms:
                raise line.error(f"{spell(fact)} is said to be both true and false")
        values = dict(self._values)
        for (name, *args), array in self._arrays.items():
            values.update(arrays.fluents_of(array, str(name), tuple(args)))
        return State(frozenset(self.atoms), values)

    def _atom(self, group: Group) -> Ground:
        reader = self._reader
        if group.head in reader.vocabulary.derived:
            raise group.line.error(f"{quote(group.head)} is derived, so it cannot be in :init")
        return _ground(reader, reader.atom(group, {}), group)

    def _assign(self, group: Group, subject: Group) -> None:
        reader, text = self._reader, group[2]
        fluent = _ground(reader, reader.fluent(subject, group, {}), group)
        if (value := to_number(text)) is None:
            raise group.line.error(f"the value of {spell(fluent)} must be a number, not {describe(text)}")
        if self._values.setdefault(fluent, value) != value:
            first, second = map(number_text, (self._values[fluent], value))
            raise group.line.error(f"{spell(fluent)} is given two values, {first} and {second}")

    def _assign_array(self, group: Group, subject: Group) -> None:
        """A later value replaces an earlier one, as in `(= walls (set-index walls true 1 2))`."""
        reader, name = self._reader, subject.head
        parameters, ranks = reader.vocabulary.arrays[name]
        fluent = _ground(reader, Fluent(name, reader.arguments(subject, parameters, {})), group)
        known = {str(other[0]): array for other, array in self._arrays.items() if len(other) == 1}
        self._arrays[fluent] = array = arrays.evaluate(group[2], group, known)
        if array.ndim not in ranks:
            message = f"{quote(name)} takes {ranks[0]} indices, but its value has shape {array.shape}"
            raise group.line.error(message)


def _facts(reader: FormulaReader, groups: Sequence[Group]) -> Iterator[Group]:
    for parent in groups:
        for item in parent[1:]:
            group = reader.group(item, parent, "a fact")
            _refuse_unsupported(reader, group)
            if group.head == "and":
                yield from _facts(reader, [group])
            elif group and not _is_identity(reader, group):
                yield group


def _refuse_unsupported(reader: FormulaReader, group: Group) -> None:
    name = group.head
    if name == "at" and len(group) == 3 and to_number(group[1]) is not None and isinstance(group[2], Group):
        raise group.line.error("timed initial literals are not supported")
    if name not in reader.vocabulary.predicates:
        refuse_unsupported(group.line, name)
        if name in ("probabilistic", "or"):
            raise group.line.error(f"uncertain initial states are not supported: found {name!r}")


def _is_identity(reader: FormulaReader, group: Group) -> bool:
    """Tell whether a fact is like `(= a a)`, which some problem generators write for every object."""
    name = group[-1]
    return isinstance(name, str) and group == ["=", name, name] and name in reader.vocabulary.objects


def _subject(reader: FormulaReader, group: Group) -> Group:
    """Return the atom or the fluent that a fact is about."""
    if group.head == "=":
        return as_call(operands(group, 2)[0], group)
    if group.head == "not":
        return reader.group(operands(group, 1)[0], group, "an atom")
    return group


def _is_ignorable(reader: FormulaReader, group: Group, subject: Group) -> bool:
    """Tell whether a fact with an undeclared name can be ignored. One that looks misspelt cannot."""
    name, vocabulary = subject.head, reader.vocabulary
    if not name[:1].isalpha() or (group.head == "=" and name in (TOTAL_COST, REWARD, *vocabulary.objects)):
        return False
    declared = vocabulary.predicates
    if group.head == "=":
        declared = vocabulary.functions | {
            name: array.parameters for name, array in vocabulary.arrays.items()
        }
    alike = [known for known, parameters in declared.items() if len(parameters) == len(subject) - 1]
    return not is_misspelt(name, alike)


def _ground(reader: FormulaReader, node: Atom | Fluent, group: Group) -> Ground:
    arguments = [argument for argument in node.args if isinstance(argument, (str, float))]
    if len(arguments) < len(node.args):
        raise group.line.error("arguments in :init must be objects or numbers")
    return (node.name, *arguments)
