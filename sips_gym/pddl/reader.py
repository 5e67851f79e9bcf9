"""Users' domains, problems and candidate goals to checked syntax trees."""

from sips_gym.errors import SipsGymError
from sips_gym.pddl.actions import action_predicates, read_actions
from sips_gym.pddl.costs import with_costs
from sips_gym.pddl.derived import read_rules
from sips_gym.pddl.document import depth_checked, open_document, quote, report, warnings_of
from sips_gym.pddl.expressions import Group, SExpression
from sips_gym.pddl.formulas import FormulaReader, conjoin, raise_deferred_errors
from sips_gym.pddl.goals import read_goals
from sips_gym.pddl.initial import read_initial
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.sections import Definition, read_definition
from sips_gym.pddl.syntax import Domain, Formula, Problem, parts_of
from sips_gym.pddl.vocabulary import Vocabulary, read_types
from sips_gym.text import Source

__all__ = ["read_goals", "read_problem"]

_PLACEHOLDER = "<hypothesis>"


def read_problem(
    domain: Source,
    problem: Source,
    *,
    own_goal: bool = True,
    strict: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Problem:
    """Read a problem with its domain.

    Args:
        domain: A path, or PDDL text.
        problem: A path, or PDDL text.
        own_goal: Whether the problem's goal will be used. If not, an error in it is only a warning.
        strict: Whether to refuse a file that has a fault that leaves its meaning clear, instead of warning.
        limits: How large the files may be.

    Raises:
        SipsGymError: With the file, the line and the cause.

    >>> lamp = "(define (domain lamp) (:predicates (lit)) (:action switch :effect (lit)))"
    >>> read_problem(lamp, "(define (problem dusk) (:domain lamp) (:init) (:goal (lit)))").goal
    Atom(name='lit', args=())
    """
    parsed, warnings = read_quietly(domain, problem, own_goal, limits)
    report(warnings, strict=strict)
    return parsed


def read_quietly(
    domain: Source, problem: Source, own_goal: bool, limits: Limits
) -> tuple[Problem, tuple[str, ...]]:
    """Like `read_problem`, but return the warnings instead of giving them."""
    documents = open_document(domain, "domain", limits), open_document(problem, "problem", limits)
    with depth_checked(*documents):
        files = read_definition(documents[0], "domain"), read_definition(documents[1], "problem")
        return _read(*files, own_goal), warnings_of(*documents)


def _read(domain_file: Definition, problem_file: Definition, own_goal: bool) -> Problem:
    _check_domain_name(domain_file, problem_file)
    vocabulary = Vocabulary(read_types(domain_file))
    constants = vocabulary.read_objects(domain_file, ":constants")
    vocabulary.read_predicates(domain_file)
    vocabulary.read_functions(domain_file)
    # The objects come before the actions, which may name them.
    vocabulary.read_objects(problem_file, ":objects")

    reader = FormulaReader(vocabulary, in_domain=True)
    rules, recursive = read_rules(reader, domain_file)
    actions, signatures = read_actions(reader, domain_file)
    label_predicates = action_predicates(reader, domain_file)
    for name in label_predicates:
        del vocabulary.predicates[name]
    domain = Domain(
        name=domain_file.name,
        source=domain_file.document.name,
        types=vocabulary.types,
        constants=constants,
        predicates=vocabulary.predicates,
        functions=vocabulary.functions,
        actions=actions,
        signatures=signatures,
        rules=rules,
        recursive_predicates=recursive,
        arrays=vocabulary.arrays,
    )

    reader = FormulaReader(vocabulary)
    if not problem_file.all(":init"):
        problem_file.line.warn("init", "the problem has no :init, so nothing is true at first")
    initial = read_initial(reader, problem_file.all(":init"), label_predicates)
    goal, template = _read_goal(reader, problem_file.only(":goal"), own_goal)
    used_goals = template if goal is None or not own_goal else (goal,)
    raise_deferred_errors([*parts_of(actions), *used_goals], rules, vocabulary)
    problem = Problem(
        name=problem_file.name,
        source=problem_file.document.name,
        domain=domain,
        objects=vocabulary.objects,
        initial=initial,
        goal=goal,
        template=template,
        deferred_errors=vocabulary.deferred_errors,
    )
    return with_costs(problem, reader, domain_file, problem_file)


def _check_domain_name(domain_file: Definition, problem_file: Definition) -> None:
    section = problem_file.only(":domain")
    if section is None:
        return
    if len(section) < 2 or any(isinstance(word, Group) for word in section):
        raise section.line.error("expected '(:domain NAME)'")
    if (name := " ".join(map(str, section[1:]))) != domain_file.name:
        message = f"the problem is for the domain {quote(name)}, but the domain is {quote(domain_file.name)}"
        section.line.warn("domain name", message)


def _read_goal(
    reader: FormulaReader, section: Group | None, is_used: bool
) -> tuple[Formula | None, tuple[Formula, ...]]:
    """Return the goal or, if it has a placeholder, None and the conjuncts beside the placeholder."""
    if section is None or len(section) == 1:
        return None, ()
    items = _conjuncts(section)
    others = [item for item in items if item not in (_PLACEHOLDER, [_PLACEHOLDER])]
    if len(others) < len(items):
        return None, conjoin(reader.formula(item, section, {}) for item in others).parts
    try:
        if len(section) == 2:
            return reader.formula(section[1], section, {}), ()
        section.line.warn("goal", "the goal has several formulas but no 'and' around them")
        return conjoin(reader.formula(item, section, {}) for item in items), ()
    except SipsGymError as error:
        if is_used:
            raise
        section.line.document.tolerate(error, "goal", "ignored: candidate goals replace it")
        return None, ()


def _conjuncts(group: Group) -> list[SExpression]:
    return [
        part
        for item in group[1:]
        for part in (_conjuncts(item) if isinstance(item, Group) and item.head == "and" else [item])
    ]
