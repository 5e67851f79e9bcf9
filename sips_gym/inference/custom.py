"""Lets a user pass a subclass of `Observer` wherever settings are taken."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from sips_gym.errors import SipsGymError
from sips_gym.inference.observer import Observer, ObserverSettings
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World
from sips_gym.signatures import call_error, parameters_of

AnyObserver: TypeAlias = str | ObserverSettings | type[Observer] | partial[Observer]
"""What `observer=` takes: a name or file, settings, or a subclass of `Observer`, perhaps in a `partial`."""


def is_observer_class(value: Any) -> bool:
    """Tell whether a value is a subclass of `Observer`, or a `partial` that gives one its settings."""
    cls = _class_of(value)
    return isinstance(cls, type) and issubclass(cls, Observer)


@dataclass(frozen=True)
class ObserverClass:
    """The settings that call such a value with `(world, prior)`, and with `seed` if it takes that."""

    make: Callable[..., Observer]

    def __post_init__(self) -> None:
        cls = _class_of(self.make)
        if missing := sorted(cls.__abstractmethods__):
            hint = ". To set posterior in its methods, write `posterior = None` in the class"
            raise SipsGymError(
                f"{cls.__name__} must define {', '.join(missing)} to be an observer"
                + (hint if "posterior" in missing else "")
            )
        if error := call_error(self.make, ["world", "prior"], self._keywords(0)):
            raise SipsGymError(f"{cls.__name__} must take (world, prior) and its own settings: {error}")

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> Observer:
        return self.make(world, prior, **self._keywords(seed))

    def _keywords(self, seed: int) -> dict[str, int]:
        is_fixed = "seed" in getattr(self.make, "keywords", ())
        takes_seed = any(parameter.name == "seed" for parameter in parameters_of(self.make))
        return {"seed": seed} if takes_seed and not is_fixed else {}


def _class_of(value: Any) -> Any:
    return value.func if isinstance(value, partial) else value
