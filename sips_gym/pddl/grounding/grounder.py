"""Grounds a problem, once for all its candidate goals.

Nothing is pruned for being irrelevant to a goal, since the agent may do useless things.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from sips_gym.pddl.grounding.conditions import ConditionGrounder, UndecidedError, Variable
from sips_gym.pddl.grounding.meter import Meter
from sips_gym.pddl.grounding.outcomes import EffectGrounder
from sips_gym.pddl.grounding.reachability import explore
from sips_gym.pddl.grounding.symbols import Symbols
from sips_gym.pddl.interpreter import Binding
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.syntax import Action, Formula, Goal, Ground, Problem, spell
from sips_gym.pddl.task import Axiom, Condition, Derived, Operator, Setting, Task

_Job = Callable[[Condition], None]
"""Grounds one action, goal or derived atom, given the literals of the settings that are assumed."""


def ground(problem: Problem, goals: Sequence[Goal], limits: Limits = DEFAULT_LIMITS) -> Task:
    """Return the ground task. It is the same in every process."""
    return _Grounder(problem, goals, limits).run()


class _Grounder:
    """Runs each job once for every setting of the variables that it reads, as those settings are reached."""

    def __init__(self, problem: Problem, goals: Sequence[Goal], limits: Limits) -> None:
        self._problem = problem
        self._goals = tuple(goals)
        self._symbols = Symbols(problem, goals)
        self._reachable = explore(problem, self._symbols, limits)
        self._conditions = ConditionGrounder(problem, self._symbols, self._reachable.atoms, limits)
        self._effects = EffectGrounder(self._conditions, limits)
        self._facts = self._conditions.facts
        self._queue: deque[tuple[_Job, Mapping[Variable, Setting]]] = deque()
        self._waiting: dict[Variable, list[tuple[_Job, Mapping[Variable, Setting]]]] = {}
        self._settings: dict[Variable, dict[Setting, None]] = {}
        self._jobs = Meter("cases of actions", problem, limits, share=2)
        names = ", ".join(sorted(self._symbols.enumerated))
        self._values = Meter(
            f"values of {names}, which serve as arguments and so need bounds", problem, limits, share=0.04
        )

    def run(self) -> Task:
        self._number_the_state()
        instances = self._instances()
        labels = sorted({label for label, _, _ in instances}, key=self._label_order())
        ids = {label: number for number, label in enumerate(labels)}
        operators: list[list[Operator]] = [[] for _ in instances]
        options: list[list[Condition]] = [[] for _ in self._goals]
        for (label, action, binding), found in zip(instances, operators, strict=True):
            self._queue.append((partial(self._action, ids[label], action, binding, found), {}))
        for goal, ways in zip(self._goals, options, strict=True):
            self._queue.append((partial(self._goal, goal.formula, ways), {}))
        self._drain()
        never = Derived("never")
        conditions = [self._facts.disjoin(ways) for ways in options]
        goal_conditions = tuple((self._facts.literal(never),) if c is None else c for c in conditions)
        return Task(
            problem=self._problem,
            goals=self._goals,
            actions=tuple(labels),
            facts=tuple(self._facts.numbers),
            slots=tuple(self._conditions.slots),
            operators=tuple(sorted((op for found in operators for op in found), key=lambda op: op.action)),
            comparisons=tuple(self._conditions.comparisons.items()),
            axioms=self._facts.layers(),
            goal_conditions=goal_conditions,
        )

    def _number_the_state(self) -> None:
        changing = self._symbols.changing_predicates
        for atom in sorted((a for a in self._reachable.atoms if a[0] in changing), key=spell):
            self._facts.literal(atom)
        for fluent in sorted(self._problem.initial.values, key=spell):
            if fluent[0] in self._symbols.enumerated:
                self._settings_of(self._conditions.variable(fluent))
            elif fluent[0] in self._symbols.changing_functions:
                self._conditions.slot(fluent)

    def _instances(self) -> list[tuple[Ground, Action, Binding]]:
        rank = {name: number for number, name in enumerate(self._problem.objects)}
        instances: list[tuple[Ground, Action, Binding]] = []
        for action, found in zip(self._problem.domain.actions, self._reachable.arguments, strict=True):
            names = [parameter.name for parameter in action.parameters]
            for arguments in sorted(found, key=lambda values: [rank[value] for value in values]):
                binding = dict(zip(names, arguments, strict=True))
                instances.append((self._conditions.ground(action.label, binding), action, binding))
        return instances

    def _label_order(self) -> Callable[[Ground], list[int]]:
        """Actions are numbered in the order in which their names, and then their objects, are declared."""
        schemas = list(dict.fromkeys(action.label.name for action in self._problem.domain.actions))
        rank = {name: number for number, name in enumerate(self._problem.objects)}
        return lambda label: [schemas.index(str(label[0])), *(rank.get(arg, -1) for arg in label[1:])]

    def _drain(self) -> None:
        while self._queue:
            job, assumed = self._queue.popleft()
            self._conditions.assumed = assumed
            try:
                job(tuple([self._facts.literal(setting) for setting in assumed.values()]))
            except UndecidedError as undecided:
                for setting in self._settings_of(undecided.variable):
                    self._resume(job, assumed, setting)
                self._waiting[undecided.variable].append((job, assumed))
            while self._effects.reached:
                self._reach(self._effects.reached.pop())
            while self._conditions.unproved:
                self._queue.append((partial(self._axiom, self._conditions.unproved.pop()), {}))

    def _settings_of(self, variable: Variable) -> dict[Setting, None]:
        if variable not in self._settings:
            self._settings[variable], self._waiting[variable] = {}, []
            self._reach(Setting(variable, tuple(map(self._problem.initial.values.get, variable))))
        return self._settings[variable]

    def _reach(self, setting: Setting) -> None:
        if setting not in self._settings[setting.fluents]:
            self._values.spend()
            self._settings[setting.fluents][setting] = None
            self._facts.literal(setting)
            for job, assumed in self._waiting[setting.fluents]:
                self._resume(job, assumed, setting)

    def _resume(self, job: _Job, assumed: Mapping[Variable, Setting], setting: Setting) -> None:
        self._jobs.spend()
        self._queue.append((job, {**assumed, setting.fluents: setting}))

    def _action(
        self, number: int, action: Action, binding: Binding, found: list[Operator], assumed: Condition
    ) -> None:
        if (precondition := self._conditions.condition(action.precondition, binding)) is not None:
            branches = self._effects.branches(action.effects, binding)
            found.append(Operator(number, assumed + precondition, branches))

    def _goal(self, formula: Formula, ways: list[Condition], assumed: Condition) -> None:
        if (condition := self._conditions.condition(formula, {})) is not None:
            ways.append(assumed + condition)

    def _axiom(self, atom: Ground, assumed: Condition) -> None:
        if (condition := self._conditions.definition(atom)) is not None:
            self._facts.axioms.append(Axiom(self._facts.literal(Derived(atom)) // 2, assumed + condition))
