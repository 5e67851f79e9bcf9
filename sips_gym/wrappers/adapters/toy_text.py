"""The adapters for envs with a transition table `P`, such as Taxi, FrozenLake and CliffWalking."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError, check_integer
from sips_gym.inference.evidence import Evidence
from sips_gym.planning.tabular import TabularWorld
from sips_gym.planning.world import WAIT, Transition
from sips_gym.wrappers.adapters.base import Adapter, Event, best_no_op, goal_by_name
from sips_gym.wrappers.adapters.goals import named_goals
from sips_gym.wrappers.adapters.layers import ActionWrappers, class_names
from sips_gym.wrappers.adapters.table_exits import Row, with_exits
from sips_gym.wrappers.adapters.taps import levels_of

TAXI_DESTINATIONS = ("red", "green", "yellow", "blue")


class TableAdapter(Adapter):
    """Reads `P[state][action]`, a list of (probability, next state, reward, terminated).

    The state is the env's attribute `s`, or else its observation. The outcome of chance is no evidence.

    A terminal state is a dead end, but that would give the env's own goal away. So the model goes on from a
    terminal state of the highest reward, if it is rewarded or is a candidate, unless all the candidates are
    terminal. table_exits.py finds the steps from there.
    """

    world: TabularWorld

    def __init__(self, env: gym.Env[Any, Any], goals: Any) -> None:
        self._env: Any = env.unwrapped
        self._is_translated = bool(ActionWrappers.of(env).translating)
        self._given_goals = goals
        self._level = (
            None if hasattr(self._env, "s") or _is_toy_text(self._env) else levels_of(env)[-1].tapped()
        )
        self._read()

    def _read(self) -> None:
        goals = self._given_goals
        self._copy_of_table = _copied(self._env.P)
        self._table = _read_table(self._env)
        self._actions = sorted({row.action for rows in self._table.values() for row in rows})
        named = self._default_goals() if goals is None else named_goals(goals, _describe)
        self._goals = [self._goal_states(name, goal) for name, goal in named.items()]
        targets = [set(map(self._visible, numbers)) for numbers in self._goals]
        terminal = self._terminal_states()
        table = with_exits(self._table, terminal, self._telling_endings(terminal))
        steps = {self._visible(number): self._steps(rows) for number, rows in table.items()}
        holds = {state: [state in target for target in targets] for state in steps}
        self.world = TabularWorld(list(named), steps, holds)

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> TableAdapter | None:
        """Return an adapter if the env has a table."""
        if not has_table(env):
            return None
        is_taxi = "TaxiEnv" in class_names(env.unwrapped, "gymnasium")
        return TaxiAdapter(env, goals) if is_taxi else TableAdapter(env, goals)

    def begin(self, observation: Any) -> None:
        if self._copy_of_table != self._env.P:
            self._read()

    def state(self, observation: Any) -> int:
        number = getattr(self._env, "s", None)
        if number is None:
            number = observation if self._level is None else self._level.read(observation)
        if not isinstance(number, Integral) or int(number) not in self._table:
            raise SipsGymError(
                f"{number!r:.60} is not a state in P: an env with a table must keep its state's number in "
                "the attribute s, or give it as the observation"
            )
        return self._visible(int(number))

    def events(self, before: int, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        if self._is_translated:
            action = getattr(self._env, "lastaction", None)
        return super().events(before, action, observation)

    def describe(self, state: int) -> str:
        return f"state {state}"

    def env_action(self, action: int, state: int) -> int:
        return best_no_op(self.world, state, self._actions) if action == WAIT else action

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the candidate that the env names, or else that holds in just the best-paid endings."""
        if (
            hasattr(self._env, "goal_names")
            and (named := goal_by_name(self._env, info, self.goal_names)) is not None
        ):
            return named
        return self._goals.index(best) if (best := self._best_endings()) in self._goals else None

    def _visible(self, number: int) -> int:
        """Return what an observer may see of a state."""
        return number

    def _steps(self, rows: Iterable[Row]) -> list[Transition]:
        """Return a state's transitions. Each costs 1, or its penalty if that is larger.

        Positive rewards are left out, since they would reveal the env's own goal.
        """
        return [
            Transition(action, self._visible(after), max(1.0, -reward), probability)
            for action, probability, after, reward, _ in rows
        ]

    def _arrivals(self) -> list[tuple[int, float, bool]]:
        """Return the (next state, reward, terminated) of every step that leads to another state."""
        return [row[2:] for number, rows in self._table.items() for row in rows if row.after != number]

    def _terminal_states(self) -> set[int]:
        """Return the states that no episode goes on from, whatever the table lists for them."""
        arrivals = self._arrivals()
        return {after for after, _, _ in arrivals} - {after for after, _, ends in arrivals if not ends}

    def _telling_endings(self, terminal: set[int]) -> set[int]:
        """Return the terminal states that would give the env's own goal away, if the model ended there.

        They are its best endings, if those are rewarded or are candidates. If all candidates end alike,
        none stands out.
        """
        if all(numbers <= terminal for numbers in self._goals):
            return set()
        rewarded = {after for after, reward, ends in self._arrivals() if ends and reward > 0}
        return terminal & self._best_endings() & rewarded.union(*self._goals)

    def _best_endings(self) -> set[int]:
        """Return the states that end an episode with the highest reward, which tells a goal from a hole."""
        endings = [(reward, after) for after, reward, ends in self._arrivals() if ends]
        best = max((reward for reward, _ in endings), default=None)
        return {after for reward, after in endings if reward == best}

    def _default_goals(self) -> dict[str, Any]:
        if not (best := self._best_endings()):
            raise SipsGymError(f"no step of {self._env} ends an episode: pass goals=, such as state numbers")
        return named_goals(sorted(best), _describe)

    def _goal_states(self, name: str, goal: Any) -> set[int]:
        if callable(goal):
            numbers = {number for number in self._table if goal(number)}
        else:
            given = list(goal) if isinstance(goal, Collection) and not isinstance(goal, str) else [goal]
            for number in given:
                check_integer(f"a state of the goal {name!r}", number, min(self._table), max(self._table))
            numbers = set(map(int, given))
        if not numbers:
            raise SipsGymError(f"the goal {name!r} holds in no state")
        return numbers


class TaxiAdapter(TableAdapter):
    """Hides the destination, the last digit of a state in base 4. It decides only rewards and endings.

    The goal of the passenger's starting stand holds already, so an idle taxi is taken to have that goal.
    """

    def describe(self, state: int) -> str:
        row, column, passenger, _ = self._env.decode(state * len(TAXI_DESTINATIONS))
        place = f"at {TAXI_DESTINATIONS[passenger]}" if passenger < len(TAXI_DESTINATIONS) else "aboard"
        return f"row {row}, column {column} with the passenger {place}"

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the candidate that holds on delivery, and only with the passenger at the destination."""
        destination = int(self._env.s) % len(TAXI_DESTINATIONS)
        delivered = self._env.encode(*self._env.locs[destination], destination, destination)
        for goal, numbers in enumerate(self._goals):
            is_specific = all(self._passenger(number) == destination for number in numbers)
            if is_specific and self.world.is_goal(self._visible(delivered), goal):
                return goal
        return None

    def _visible(self, number: int) -> int:
        return number // len(TAXI_DESTINATIONS)

    def _terminal_states(self) -> set[int]:
        return set()

    def _default_goals(self) -> dict[str, Any]:
        return {
            f"take the passenger to {colour}": [n for n in self._table if self._passenger(n) == place]
            for place, colour in enumerate(TAXI_DESTINATIONS)
        }

    def _passenger(self, number: int) -> int:
        return int(list(self._env.decode(number))[2])


def has_table(env: gym.Env[Any, Any]) -> bool:
    """Tell whether an env has an attribute `P` that may be a transition table."""
    return isinstance(getattr(env.unwrapped, "P", None), Mapping | list | tuple)


def _is_toy_text(env: Any) -> bool:
    """Gymnasium's own envs set `s` at their first reset."""
    return class_names(env, "gymnasium")[0] != "Env"


def _read_table(env: Any) -> dict[int, list[Row]]:
    """Return each state's rows."""
    try:
        table = {
            int(number): [
                Row(int(action), float(probability), int(after), float(reward), bool(ends))
                for action, outcomes in _items(actions)
                for probability, after, reward, ends in outcomes
                if probability
            ]
            for number, actions in _items(env.P)
        }
    except (TypeError, ValueError) as error:
        raise SipsGymError(
            f"P[state][action] of {env} must list (probability, next state, reward, terminated): {error}. "
            "If P is something else, pass world="
        ) from error
    if not table:
        raise SipsGymError(f"the table P of {env} is empty")
    return {row.after: [] for rows in table.values() for row in rows} | table


def _copied(table: Any, depth: int = 3) -> Any:
    """Copy a table down to its outcomes. Those are shared, so a comparison with it takes microseconds."""
    if depth and isinstance(table, Mapping):
        return {key: _copied(part, depth - 1) for key, part in table.items()}
    if depth and isinstance(table, list | tuple):
        parts = [_copied(part, depth - 1) for part in table]
        return parts if isinstance(table, list) else tuple(parts)
    return table


def _items(table: Mapping[int, Any] | Sequence[Any]) -> Iterable[tuple[int, Any]]:
    return table.items() if isinstance(table, Mapping) else enumerate(table)


def _describe(goal: Any) -> str | None:
    if callable(goal):
        return None
    if isinstance(goal, Collection) and not isinstance(goal, str):
        return "states " + ", ".join(sorted(map(str, goal), key=lambda text: (len(text), text)))
    return f"state {goal}"
