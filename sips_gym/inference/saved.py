"""An observer's settings as JSON. A file holds only data, and can name only the types that are `savable`."""

import dataclasses
import json
import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from sips_gym import __version__
from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.explorer import Explorer
from sips_gym.agents.model import AgentModel
from sips_gym.agents.movers import Mover, MoverModel, Steering, Wanderer
from sips_gym.agents.one_step import OneStepActor
from sips_gym.agents.random_actor import RandomActor
from sips_gym.agents.rational import RationalActor
from sips_gym.agents.start_prior import StartPrior, Trips
from sips_gym.agents.stuck_actor import StuckActor
from sips_gym.agents.value_actor import ValueActor
from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.inference.observer import ObserverSettings
from sips_gym.text import read_text
from sips_gym.warning import warn

KINDS: tuple[type, ...] = (
    BoundedPlanner,
    Explorer,
    OneStepActor,
    RandomActor,
    RationalActor,
    StuckActor,
    ValueActor,
)
"""The kinds that a file can hold. Their names and fields are part of its format."""

_FORMAT, _VERSION = "sips-gym-observer", 1
_OF_PATHS = (MoverModel, Mover, Wanderer, Steering, StartPrior, Trips)
_TYPES: dict[str, Any] = {each.__name__: each for each in (AgentModel, *KINDS, *_OF_PATHS)}
_Class = TypeVar("_Class", bound=type)


def savable(settings: _Class) -> _Class:
    """Let files hold a dataclass of settings. Its name and fields become part of their format."""
    _TYPES[settings.__name__] = settings
    return settings


def is_saved(observer: object) -> bool:
    """Tell whether an `observer=` argument that is no observer's name is meant as a path."""
    if isinstance(observer, str):
        return observer.lower().endswith(".json") or os.path.isfile(observer)  # noqa: PTH113 (never raises)
    return isinstance(observer, os.PathLike)


def observer_json(settings: ObserverSettings, notes: Mapping[str, Any]) -> str:
    """Return the content of a file. The notes are for people, and `load_observer` passes over them."""
    header = {"format": _FORMAT, "version": _VERSION, "written_by": f"sips-gym {__version__}"}
    observer = _encode_as(_saved_class(type(settings)), settings)
    return json.dumps({**header, **notes, "observer": observer}, indent=2) + "\n"


def _saved_class(own: Any) -> Any:
    """A subclass that is not `savable` is saved as the class that it extends, so its file opens anywhere."""
    saved = next((each for each in own.__mro__ if each in _TYPES.values()), own)
    if _field_names(own) != _field_names(saved) or own.make_observer is not saved.make_observer:
        warn(f"{own.__name__} is saved as a plain {saved.__name__}, since it is not marked with @savable")
    return saved


def load_observer(path: Any) -> ObserverSettings:
    """Read the settings in a file.

    Raises:
        SipsGymError: If the file is something else, is damaged or is of a newer version.
    """
    text = read_text(path)
    try:
        return _read(json.loads(text.content, parse_float=_number))
    except json.JSONDecodeError as error:
        where = f"{text.name}:{error.lineno}"
        raise SipsGymError(f"{where}: this is not a {_FORMAT} file, or is damaged: {error.msg}") from None
    except SipsGymError as error:
        raise SipsGymError(f"{text.name}: {error}") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise SipsGymError(f"{text.name}: the file is damaged: {error!s:.200}") from None


def _number(text: str) -> float:
    """Some tools write every number with a point."""
    return int(number) if (number := float(text)).is_integer() else number


def _read(content: Any) -> ObserverSettings:
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise SipsGymError(f"this is not a {_FORMAT} file, such as `sips-gym fit` writes")
    check_integer("its version", content.get("version"), 1)
    if content["version"] > _VERSION:
        raise SipsGymError(
            f"the file has format version {content['version']}, but sips-gym reads {_VERSION}: upgrade it"
        )
    if not isinstance(settings := _decode(content.get("observer")), ObserverSettings):
        names = ", ".join(name for name, each in _TYPES.items() if issubclass(each, ObserverSettings))
        raise SipsGymError(f'"observer" must be an object whose "type" is one of {names}')
    return settings


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    fields = dict(value)
    if (name := str(fields.pop("type", None))) not in _TYPES:
        raise unknown_name("type", name, _TYPES)
    for field in fields:
        if field not in (known := _field_names(_TYPES[name])):
            raise unknown_name(f"{name} setting", field, known)
    return _TYPES[name](**{field: _decode(item) for field, item in fields.items()})


def _encode(value: Any) -> Any:
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    return _encode_as(type(value), value)


def _encode_as(form: type, settings: object) -> dict[str, Any]:
    """Write every field, so that the file means the same if a default changes."""
    if form not in _TYPES.values():
        raise SipsGymError(
            f"{settings!r:.80} cannot be saved: a file holds no code, so it takes only the library's own "
            "kinds, classes marked with @savable, and heuristics by name. Pass the settings themselves as "
            "observer="
        )
    return {"type": form.__name__} | {name: _encode(getattr(settings, name)) for name in _field_names(form)}


def _field_names(form: type) -> list[str]:
    return [field.name for field in dataclasses.fields(form) if field.init and field.compare]
