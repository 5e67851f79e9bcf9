"""The forward algorithm over states, pruned as in beam search to the states that can be afforded.

    belief'(s') = sum over s and a of  belief(s) P(a | s, kind, goal) P(s' | s, a),  for the a and s' that fit

The probability mass of a pruned step is not discarded. It stays at the state before that step, marked as
pruned. If the next observation does not fit the beam, A* looks for a path to it from such states: a bridge.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sips_gym.agents.kind import Situation
from sips_gym.inference.bridges import Bridges
from sips_gym.inference.cache import LEAST_LIKELIHOOD, LikelihoodCache
from sips_gym.inference.evidence import GAP_GOES_ON, Sighting
from sips_gym.inference.noise import MISTAKEN_ACTION
from sips_gym.planning.arrays import Floats
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, Transition

_EFFORT = 5_000  # roughly the microseconds for one step of the beam
_STATE_OVERHEAD, _GOAL_OVERHEAD = 200, 40  # what a state takes of them, apart from making its successors
_NARROWEST = 5  # A wider beam is no more accurate on the paper's domains.
_GAP_EFFORT = 16  # how many beams' worth of states a gap of unknown length may look at
_NEGLIGIBLE = 1e-4  # as a share of the belief
_WORTH_BRIDGING = 0.0025  # the least pruned mass, as a share of the mass that fits without a bridge
_BRIDGES = 4  # the most for one piece of evidence
_STEP_ODDS = 0.2  # a rough probability for a step that has not been looked at
_PROGRESS_LOG_ODDS = 0.5  # log odds for each step by which a goal has come nearer, where no path is found
_TINY = 1e-250  # keeps divisions finite
_FAR = 1e3  # stands for an infinite estimate

_IN_BEAM, _PRUNED = 0, 1
Masses: TypeAlias = dict[Any, Floats]
"""By state, with shape (2, kinds, goals): the probability of being there, and of a pruned step from there."""


class _Moves(NamedTuple):
    """The outcomes of every action in a state, waiting included."""

    steps: list[tuple[int, Any]]  # the action, and the state after it
    probabilities: Floats  # (steps, kinds, goals)


class Beam:
    """Moves a belief on by one piece of evidence. Ties go by order of discovery, never by the states' ids."""

    def __init__(
        self, workspace: Workspace, cache: LikelihoodCache, weights: Floats, typical: Any, known: bytes | None
    ) -> None:
        self._cache, self._known = cache, known
        self._workspace, self._world, self._model = workspace, cache.world, cache.model
        changes = cache.model.kind_changes
        self._kind_moves = changes.T + np.diag(1 - changes.sum(axis=1))  # from the column's kind to the row's
        self._weights = np.maximum(weights, _TINY)
        # The square root keeps some states for unlikely goals, so that they can recover.
        self._importance = np.sqrt(weights) / np.sqrt(weights).sum()
        branching = len(workspace.graph.edges(workspace.graph.index(typical)))
        cost = _STATE_OVERHEAD + _GOAL_OVERHEAD * weights.shape[1] + branching * self._world.state_cost
        self._width = max(_NARROWEST, int(_EFFORT / cost))
        self._most_states = _GAP_EFFORT * self._width
        self._moves_by_state: dict[Any, _Moves] = {}

    def heaviest(self, belief: Masses, count: int) -> list[Any]:
        """Return the states with the most weighted mass, in order, without those that are negligible."""
        return _best({state: self._weigh(mass) for state, mass in belief.items()}, count)

    def change_kinds(self, mass: Floats) -> Floats:
        """Return a mass once the agent has perhaps drawn a new kind, as it may between two steps."""
        return np.asarray(self._kind_moves @ (mass * self._weights) / self._weights)

    def cross_step(self, belief: Masses) -> Masses:
        """Return the belief after one unseen step."""
        after, pruned_mass = self._spread(belief)
        _add(after, pruned_mass)
        return self._truncate(after, self._most_states)

    def cross_gap(self, belief: Masses) -> Masses:
        """Return the belief after any number of unseen steps."""
        after: Masses = {}
        least = _NEGLIGIBLE * self._weigh(total(belief))
        while len(self._moves_by_state) < self._most_states and self._weigh(total(belief)) > least:
            _add(after, belief, 1 - GAP_GOES_ON)
            belief, pruned_mass = self._spread({state: GAP_GOES_ON * mass for state, mass in belief.items()})
            belief = {state: self.change_kinds(mass) for state, mass in belief.items()}
            _add(after, pruned_mass)
        _add(after, {state: _as_pruned(mass) for state, mass in belief.items()})
        return after

    def take(self, belief: Masses, action: int, unseen: float) -> Masses:
        """Return the belief after an action, scaled by the action's probability."""
        applicable = {state: mass for state, mass in belief.items() if self._outcomes(state, action)}
        inapplicable = {state: mass for state, mass in belief.items() if state not in applicable}
        after: Masses = {}
        for state, mass in self._truncate(applicable, self._width).items():
            _add(after, self._after(state, mass, action))
        if sources := self._sources(inapplicable, total(after)):
            bridges = Bridges(self._world.toward_action(action), self._world.state_cost)
            for path in self._bridge(bridges, sources, unseen):
                if self._outcomes(path[-1].state, action):
                    _add(after, self._after(path[-1].state, _as_pruned(self._carry(sources, path)), action))
        # Like an action that is known not to apply, a mistaken one leaves the state as it is.
        _add(after, self._truncate(inapplicable, self._width), MISTAKEN_ACTION * _STEP_ODDS)
        return after

    def arrive(self, belief: Masses, seen: Sighting, unseen: float) -> Floats:
        """Return the probability of a state, and of the action that led to it if that was seen."""
        found = np.zeros(self._importance.shape)
        for state, mass in belief.items():
            if seen.action is ...:
                found += mass[_IN_BEAM] * (state == seen.state)
            elif seen.state in self._outcomes(state, seen.action):
                found += self._after(state, mass, seen.action)[seen.state][_IN_BEAM]
        if sources := self._sources(belief, found):
            bridges = Bridges(self._world.toward_state(seen.state), self._world.state_cost)
            paths = self._bridge(bridges, sources, unseen + 1)
            # The paths overlap, so their sum would count the same steps several times.
            found += np.max([0 * found, *(self._carry(sources, path) for path in paths)], axis=0)
            if not paths and not found.any():
                found = self._progress(sources, seen.state)
        return found

    def _truncate(self, belief: Masses, count: int) -> Masses:
        """Keep the heaviest states, rescaled so that each kind and goal keeps its total mass."""
        kept = {state: belief[state] for state in self.heaviest(belief, count)}
        kept_total, whole = np.maximum(total(kept), _TINY), total(belief)
        return {state: mass / kept_total * whole for state, mass in kept.items()}

    def _spread(self, belief: Masses) -> tuple[Masses, Masses]:
        """Take every step from the heaviest states. Return what stays in the beam, and what is pruned."""
        flows, scores = {}, defaultdict[Any, float](float)
        for state in self.heaviest(belief, self._width):
            moves = self._moves(state)
            flows[state] = belief[state] * moves.probabilities[:, None]
            weighed = (flows[state] * self._importance).sum(axis=(1, 2, 3)).tolist()
            for (_, successor), score in zip(moves.steps, weighed, strict=True):
                scores[successor] += score
        after = {state: np.zeros((2, *self._importance.shape)) for state in _best(scores, self._width)}
        pruned_mass = {state: _as_pruned(mass) for state, mass in belief.items() if state not in flows}
        for state, flow in flows.items():
            dropped = []
            for number, (_, successor) in enumerate(self._moves(state).steps):
                if successor in after:
                    after[successor] += flow[number]
                else:
                    dropped.append(number)
            if dropped:
                pruned_mass[state] = _as_pruned(flow[dropped].sum(axis=0))
        return after, pruned_mass

    def _sources(self, belief: Masses, explained: Floats) -> dict[Any, Floats]:
        """Return the pruned mass, by state, where a bridge from it could add to what is explained."""
        least = _WORTH_BRIDGING * self._weigh(explained)
        return {state: mass[_PRUNED] for state, mass in belief.items() if self._weigh(mass[_PRUNED]) > least}

    def _bridge(self, bridges: Bridges, sources: dict[Any, Floats], longest: float) -> list[list[Transition]]:
        """Return paths from the most promising sources. Each begins with a wait at its source."""
        priorities = {
            state: self._weigh(sources[state]) * _STEP_ODDS**distance
            for state in self.heaviest(sources, self._most_states)
            if (distance := bridges.distance(state)) < math.inf
        }
        paths: list[list[Transition]] = []
        for state in _best(priorities, _BRIDGES):
            is_on_a_path = any(step.state == state for path in paths for step in path)
            if not is_on_a_path and (steps := bridges.find(state)) and len(steps) <= longest:
                paths.append([Transition(WAIT, state), *steps])
        return paths

    def _carry(self, sources: dict[Any, Floats], path: list[Transition]) -> Floats:
        """Return the mass that reaches the end of a path, from all the sources along it."""
        carried = np.zeros(self._importance.shape)
        for before, step in itertools.pairwise(path):
            moves = self._moves(before.state)
            probability = moves.probabilities[moves.steps.index((step.action, step.state))]
            carried = (self.change_kinds(carried) + sources.get(before.state, 0.0)) * probability
        return carried

    def _progress(self, sources: dict[Any, Floats], state: Any) -> Floats:
        """With no path to go by, favour the goals that have come nearer, as a softmax over steps would."""
        graph = self._workspace.graph
        before, after = (
            graph.estimates(s, graph.table("default")) for s in (self.heaviest(sources, 1)[0], state)
        )
        gains = np.where(before < math.inf, np.minimum(before, _FAR) - np.minimum(after, _FAR), 0.0)
        odds = np.exp(_PROGRESS_LOG_ODDS * (gains - gains.max()))
        return np.broadcast_to(MISTAKEN_ACTION * odds.clip(MISTAKEN_ACTION), self._importance.shape)

    def _after(self, state: Any, mass: Floats, action: int | None) -> Masses:
        """Return where a mass goes by an action, or by any."""
        after: Masses = {}
        for (taken, successor), probability in zip(*self._moves(state), strict=True):
            if action in (None, taken):
                _add(after, {successor: mass * probability})
        return after

    def _outcomes(self, state: Any, action: int | None) -> list[Any]:
        """Return the states that an action, or any, may lead to. This is much cheaper than `_moves`."""
        graph = self._workspace.graph
        steps = graph.transitions(state) if action is None else graph.outcomes(state, action)
        found = [step.state for step in steps]
        return [state, *found] if action in (None, WAIT) else found

    def _moves(self, state: Any) -> _Moves:
        if state not in self._moves_by_state:
            situation = Situation.of(self._workspace, state)
            sensor = self._cache.sensor
            known = None if sensor is None else sensor.look(state, self._known)
            chances = self._cache.probabilities(situation, known).swapaxes(0, 1)
            going_on = np.array([self._model.going_on(situation, action) for action in situation.actions])
            chances = chances * going_on[:, None]
            edges = [(WAIT, situation.index, 0.0, 1.0), *situation.edges]
            rows = [situation.actions.index(edge[0]) for edge in edges]
            self._moves_by_state[state] = _Moves(
                [(action, self._workspace.graph.state(target)) for action, target, _, _ in edges],
                chances[rows].clip(LEAST_LIKELIHOOD) * np.array([edge[3] for edge in edges])[:, None, None],
            )
        return self._moves_by_state[state]

    def _weigh(self, mass: Floats) -> float:
        return float((mass * self._importance).sum())


def all_at(state: Any, cache: LikelihoodCache) -> Masses:
    """Return the belief that the agent is in a state."""
    mass = np.zeros((2, len(cache.model.kinds), len(cache.world.goal_names)))
    mass[_IN_BEAM] = 1.0
    return {state: mass}


def total(masses: Masses) -> Floats:
    """Return the probability of all the states together, by kind and goal."""
    return np.asarray(sum(mass[_IN_BEAM] + mass[_PRUNED] for mass in masses.values()))


def _best(scores: dict[Any, float], count: int) -> list[Any]:
    least = _NEGLIGIBLE * sum(scores.values())
    return [state for state in heapq.nlargest(count, scores, scores.__getitem__) if scores[state] >= least]


def _add(masses: Masses, more: Masses, scale: float = 1.0) -> None:
    for state, mass in more.items():
        masses[state] = masses.get(state, 0.0) + scale * mass


def _as_pruned(mass: Floats) -> Floats:
    """Return a mass with all of it marked as pruned."""
    pruned = np.zeros((2, *mass.shape[-2:]))
    pruned[_PRUNED] = mass.sum(axis=0) if mass.ndim == pruned.ndim else mass
    return pruned
