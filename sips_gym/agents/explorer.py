"""The kind of agent that acts on what it has seen, and searches for the rest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeGuard

import numpy as np
from numpy.typing import NDArray

from sips_gym.agents.batch import Batch
from sips_gym.agents.kind import Kind, Situation
from sips_gym.agents.rational import RationalActor
from sips_gym.agents.softmax import to_probabilities
from sips_gym.errors import SipsGymError, check_number
from sips_gym.jit import kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records
from sips_gym.planning.sensor import Regrets, Sensor, new_sensor
from sips_gym.planning.world import World

_MAX_REGRET = RationalActor.max_regret  # It is also the regret of an action that serves no purpose.


@dataclass(frozen=True, kw_only=True)
class Explorer:
    """An agent that sees only what lies ahead of it, in a MiniGrid or BabyAI level.

    If it has seen what it needs, it goes there by the cells that it has seen. If not, it goes toward the
    nearest cell that it has not seen, and opens a door once none is left. It fetches keys, and moves items
    that block its way. Each action is drawn by a softmax of -regret / temperature, where the regret is the
    number of steps that the action adds.

    It moves an item only if walking round would take 12 more steps. It may put down what it does not need,
    away from doors and other items. If the parts of its goal may come in any order, it slightly prefers the
    nearest.

    An explorer that has seen a box is taken to know what is in it. What it sees during steps that the
    observer misses is left out of its map. Your own objects block sight if they block the way, whatever their
    `see_behind` says.

    Attributes:
        temperature: The softmax's temperature, once it has seen what it needs.
        search_temperature: The temperature until then.
        lapse: The probability that it picks any action at random instead.
        remembers: If not, it acts on its present view alone, as a feed-forward policy does. It then
            searches by wandering.
    """

    temperature: float = 0.2
    search_temperature: float = 0.2
    lapse: float = 0.0
    remembers: bool = True

    fit_ranges: ClassVar = {
        "temperature": (0.05, 50),
        "search_temperature": (0.05, 50),
        "lapse": (0.001, 0.95),
    }

    def __post_init__(self) -> None:
        check_number("temperature", self.temperature, ends="()")
        check_number("search_temperature", self.search_temperature, ends="()")
        check_number("lapse", self.lapse, 0, 1)
        if not isinstance(self.remembers, bool):
            raise SipsGymError(f"remembers must be True or False, not {self.remembers!r}")

    def action_probabilities(self, situation: Situation) -> Floats:
        """Return what it would do with no memory. A situation holds no map, so filters ask for that apart."""
        return self._batch.alone(situation)

    @cached_property
    def _batch(self) -> Batch:
        return ExplorerBatch({0: self})


class ExplorerBatch(Batch):
    """`Explorer`s that all remember, or of which none does."""

    shared = ("remembers",)
    own = "temperature", "search_temperature", "lapse"

    def fill(self, situation: Situation, known: bytes | None, table: Floats) -> None:
        regrets, is_searching = situation.once(_regrets, known if self.first.remembers else None)
        _choose(self.records, regrets, is_searching, situation.at_goal, table)


def remembers(kind: Kind) -> TypeGuard[Explorer]:
    """Tell whether a kind keeps a map of what it has seen. A subclass that acts in its own way does not."""
    acts_as_explorer = getattr(type(kind), "action_probabilities", None) is Explorer.action_probabilities
    return isinstance(kind, Explorer) and kind.remembers and acts_as_explorer


def uncached_probabilities(situation: Situation, kind: Kind, known: bytes | None) -> Floats:
    """Return any kind's action probabilities, given the agent's map. They are neither checked nor cached."""
    return kind._batch.alone(situation, known) if remembers(kind) else kind.action_probabilities(situation)


def no_sensor(world: World[Any]) -> SipsGymError:
    """Return the error for an explorer in a world that it cannot see."""
    return SipsGymError(
        f"an Explorer needs a MiniGrid or BabyAI level, but {type(world).__name__} has no rules of sight: "
        "use a kind that knows the whole state, such as BoundedPlanner()"
    )


def _regrets(situation: Situation, known: bytes | None) -> Regrets:
    workspace = situation.workspace
    if (sensor := workspace.persistent.get(Sensor) or new_sensor(situation.world)) is None:
        raise no_sensor(situation.world)
    workspace.persistent[Sensor] = sensor
    found = sensor.regrets(situation.state, known, situation.actions)
    workspace.charge(len(known or b"") + found.regrets.nbytes)
    return found


@direct
@kernel
def _choose(
    kinds: Records,
    regrets: Floats,
    is_searching: NDArray[np.bool_],
    at_goal: NDArray[np.bool_],
    table: Floats,
) -> None:
    """Fill the kinds' rows of `table`. Where the goal holds, only a wait has no regret."""
    for kind in kinds:
        logits = table[kind.row]
        for goal in range(len(at_goal)):
            temperature = kind.search_temperature if is_searching[goal] else kind.temperature
            for action in range(len(logits)):
                regret = _MAX_REGRET * (action > 0) if at_goal[goal] else regrets[action, goal]
                logits[action, goal] = -min(regret, _MAX_REGRET) / temperature
        to_probabilities(logits, kind.lapse, 0.0)
