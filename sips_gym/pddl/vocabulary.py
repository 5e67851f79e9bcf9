"""Declarations: types, objects, predicates and functions, and the typed lists that they are written in."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

from sips_gym.errors import SipsGymError
from sips_gym.pddl.document import Document, is_misspelt, quote
from sips_gym.pddl.expressions import Group, SExpression, as_call, describe, to_value
from sips_gym.pddl.sections import Definition
from sips_gym.pddl.syntax import ArrayType, Parameter, Problem, Value
from sips_gym.pddl.unsupported import refuse_unsupported

NUMBER_TYPES = frozenset({"number", "object"})
TOTAL_COST = "total-cost"
REWARD = "reward"
CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall")
_NUMBERS = ("number", "numeric", "int", "integer", "float", "real", "boolean", "bool")
_ARRAY_RANKS = {
    f"{entries}{shape}": ranks
    for entries in ("", "bit-", "int-", "num-")
    for shape, ranks in {"vector": (1,), "matrix": (2,), "array": (1, 2)}.items()
}


@dataclass
class Vocabulary:
    """The names that formulas may use. Most attributes are those of `Domain` and `Problem`.

    Attributes:
        has_ppddl_reward: Whether `reward` is PPDDL's, and not a fluent that the domain happens to call so.
    """

    types: dict[str, frozenset[str]]
    objects: dict[Value, frozenset[str]] = field(default_factory=dict)
    predicates: dict[str, tuple[Parameter, ...]] = field(default_factory=dict)
    functions: dict[str, tuple[Parameter, ...]] = field(default_factory=dict)
    derived: set[str] = field(default_factory=set)
    arrays: dict[str, ArrayType] = field(default_factory=dict)
    deferred_errors: dict[str, str] = field(default_factory=dict)
    has_ppddl_reward: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Vocabulary":
        """Return the names of a problem that has been read."""
        domain = problem.domain
        return cls(
            types=dict(domain.types),
            objects=dict(problem.objects),
            predicates=dict(domain.predicates),
            functions=dict(domain.functions),
            derived=set(domain.rules),
            arrays=dict(domain.arrays),
            deferred_errors=dict(problem.deferred_errors),
        )

    @contextmanager
    def deferring_errors(self, document: Document, name: str) -> Iterator[None]:
        """Turn an error about one predicate or function into a warning, and keep it in case that is used."""
        try:
            yield
        except SipsGymError as error:
            self.deferred_errors.setdefault(name, str(error))
            document.tolerate(error, "unused", f"ignored, since no action uses {quote(name)}")

    def raise_deferred_error(self, name: str) -> None:
        """Raise the deferred error for a name, if it has one."""
        if name in self.deferred_errors:
            raise SipsGymError(self.deferred_errors[name])

    def declare_object(self, name: Value, types: Iterable[str]) -> None:
        """Give an object these types and their supertypes, beside any that it has."""
        self.objects[name] = self.objects.get(name, frozenset()).union(*(self.types[kind] for kind in types))

    def can_be(self, first: Sequence[str], second: Sequence[str]) -> bool:
        """Tell whether anything can have both one of the first types and one of the second."""
        return first == second or any(
            not kinds.isdisjoint(first) and not kinds.isdisjoint(second)
            for table in (self.types.values(), self.objects.values())
            for kinds in table
        )

    def read_parameters(self, items: Sequence[SExpression], parent: Group) -> tuple[Parameter, ...]:
        """Read a list like `?a ?b - block ?n`."""
        parameters = [
            Parameter(name, tuple(self._known_type(kind, parent) for kind in types))
            for name, types in _read_typed_list(items, parent)
        ]
        for name, _ in parameters:
            if not name.startswith("?") or name == "?":
                advice = f"; did you mean {quote('?' + name)}?" if name[0].isalpha() else ""
                raise parent.line.error(f"expected a variable, not {quote(name)}{advice}", name)
        return tuple(parameters)

    def read_objects(self, definition: Definition, keyword: str) -> dict[str, tuple[str, ...]]:
        """Declare the constants or the objects, and return the types that each was given."""
        declared: dict[str, tuple[str, ...]] = {}
        for section in definition.all(keyword):
            for name, types in _read_typed_list(section[1:], section):
                check_name(section, name, "an object")
                for kind in types:
                    self._declare_unknown_type(kind, section)
                if declared.setdefault(name, types) != types:
                    message = f"{quote(name)} is declared with two types, and is given both"
                    section.line.warn("two types", message, name)
                    declared[name] = tuple(dict.fromkeys(declared[name] + types))
                self.declare_object(to_value(name), types)
        return declared

    def read_predicates(self, definition: Definition) -> None:
        """Declare the predicates."""
        for section in definition.all(":predicates"):
            for item in section[1:]:
                group = as_call(item, section)
                with self._declaring(group, "predicate"):
                    self._declare(group, self.predicates, "predicate")

    def read_functions(self, definition: Definition) -> None:
        """Declare the functions, whose values are numbers or arrays."""
        for section in definition.all(":functions"):
            for group, kind in _read_function_list(section):
                with self._declaring(group, "function"):
                    if kind in _NUMBERS:
                        self._declare(group, self.functions, "function")
                    elif isinstance(kind, str) and kind in _ARRAY_RANKS:
                        parameters = self.read_parameters(group[1:], group)
                        self.arrays[group.head] = ArrayType(parameters, _ARRAY_RANKS[kind])
                    else:
                        message = f"object fluents are not supported: expected 'number', not {describe(kind)}"
                        raise group.line.error(message)
        self.has_ppddl_reward = REWARD not in self.functions or definition.requires(":rewards", ":mdp")

    def _declaring(self, group: Group, what: str) -> AbstractContextManager[None]:
        """Raise now if a declaration seems to lack a ")". Return a context that defers its other errors."""
        name = check_name(group, group[0] if group else group, f"a {what}")
        for item in group[1:]:
            if isinstance(item, Group) and item.head != "either":
                refuse_unsupported(item.line, item.head)
                raise item.line.error(f"expected a name, not {describe(item)}")
        return self.deferring_errors(group.line.document, name)

    def _declare(self, group: Group, table: dict[str, tuple[Parameter, ...]], what: str) -> None:
        if (name := group.head) in CONNECTIVES:
            raise group.line.error(f"{name!r} is a keyword, and cannot name a {what}")
        parameters = self.read_parameters(group[1:], group)
        if name in table:
            if [p.types for p in table[name]] != [p.types for p in parameters]:
                message = f"the {what} {quote(name)} is declared twice, with different parameters"
                raise group.line.error(message)
            group.line.warn("declared twice", f"the {what} {quote(name)} is declared twice")
        table[name] = parameters

    def _known_type(self, kind: str, parent: Group) -> str:
        if kind not in self.types and kind not in _NUMBERS:
            raise parent.line.unknown("type", kind, self.types)
        return kind if kind in self.types else "number"

    def _declare_unknown_type(self, kind: str, parent: Group) -> None:
        """Declare, with a warning, a type that only objects name. Raise if it looks misspelt."""
        if kind not in self.types:
            if is_misspelt(kind, self.types):
                raise parent.line.unknown("type", kind, self.types)
            parent.line.warn("type", f"the type {quote(kind)} is not declared", kind)
            self.types[check_name(parent, kind, "a type")] = frozenset({kind, "object"})


def read_types(definition: Definition) -> dict[str, frozenset[str]]:
    """Return each type with all its supertypes. A supertype needs no declaration of its own."""
    parents: dict[str, set[str]] = {"object": set(), "number": {"object"}}
    for section in definition.all(":types"):
        for name, supertypes in _read_typed_list(section[1:], section):
            for kind in (name, *supertypes):
                parents.setdefault(check_name(section, kind, "a type"), {"object"})
            parents[name].update(supertypes)
    types = {}
    for name in parents:
        reached, frontier = {name}, {name}
        for _ in range(definition.document.limits.nesting):
            frontier = {parent for kind in frontier for parent in parents[kind] if parent != kind}
            if name in frontier:
                raise definition.all(":types")[0].line.error(f"{quote(name)} is its own supertype")
            if not (frontier := frontier - reached):
                break
            reached |= frontier
        else:
            message = f"{quote(name)} has more levels of supertypes than the limit (Limits.nesting)"
            raise definition.line.error(message, name)
        types[name] = frozenset(reached)
    return types


def check_name(parent: Group, name: SExpression, what: str) -> str:
    """Return a name that is being declared."""
    if isinstance(name, Group):
        raise name.line.error(f"expected the name of {what}, not {describe(name)}")
    if not (name[0].isalnum() or name[0] == "_") or not name.isprintable():
        refuse_unsupported(parent.line, name)
        raise parent.line.error(f"{quote(name)} cannot be the name of {what}", name)
    return name


def _read_function_list(section: Group) -> Iterator[tuple[Group, SExpression]]:
    """Yield each function in `(f) (g ?x) - type (h)` with its type, which by default is "number"."""
    waiting: list[Group] = []
    items = iter(section[1:])
    for item in items:
        if isinstance(item, str) and item.startswith("-"):
            kind = item[1:] or next(items, "-")
            yield from ((group, kind) for group in waiting)
            waiting = []
        else:
            waiting.append(as_call(item, section))
    yield from ((group, "number") for group in waiting)


def _read_typed_list(items: Sequence[SExpression], parent: Group) -> list[Parameter]:
    """Read `a b - t c`, in which what has no type is an "object"."""
    entries: list[Parameter] = []
    waiting: list[str] = []
    remaining = iter(items)
    for item in remaining:
        if isinstance(item, Group):
            refuse_unsupported(item.line, item.head)
            raise item.line.error(f"expected a name, not {describe(item)}")
        if item.startswith("?") and item.endswith("-"):
            waiting.append(item[:-1])
            item = "-"
        if item.startswith("-"):
            types = _read_type(item[1:] or next(remaining, "-"), parent)
            entries += [Parameter(name, types) for name in waiting]
            waiting = []
        else:
            waiting.append(item)
    return entries + [Parameter(name) for name in waiting]


def _read_type(item: SExpression, parent: Group) -> tuple[str, ...]:
    if item == "-":
        raise parent.line.error("expected a type after '-'")
    if isinstance(item, str):
        return (item,)
    if item.head != "either" or len(item) < 2:
        raise item.line.error(f"expected a type or '(either TYPE ...)', not {describe(item)}")
    return tuple(check_name(item, kind, "a type") for kind in item[1:])
