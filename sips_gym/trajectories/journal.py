"""JSON Lines files that a killed run can carry on with: a header, then one line for each result."""

import json
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from sips_gym import __version__
from sips_gym.errors import SipsGymError, SipsGymWarning, suggest
from sips_gym.text import Source, read_text

_MAX_BYTES = 2_000_000_000
_REQUIRED: Any = object()
_KINDS = {int: "a whole number", float: "a decimal number", str: "text", list: "a list", dict: "an object"}


class Format(NamedTuple):
    """What a header calls its kind of file, and the newest version that can be read."""

    name: str
    version: int

    def header(self, **settings: Any) -> dict[str, Any]:
        """Return the header of a new file, as it will read back."""
        fields = {"format": self.name, "version": self.version, "written_by": f"sips-gym {__version__}"}
        return dict(json.loads(json.dumps({**fields, **settings})))


class Line(NamedTuple):
    """A JSON object, and its place as "file:line"."""

    where: str
    fields: dict[str, Any]

    def error(self, message: str) -> SipsGymError:
        """Return an error that points at the line."""
        return SipsGymError(f"{self.where}: {message}")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        """Return a field, checked to be of a kind. No whole number in these files is negative."""
        value = self.fields.get(key)
        if value is None and default is not _REQUIRED:
            return default
        if key not in self.fields:
            raise self.error(f"the field {key!r} is missing")
        if kind is int and isinstance(value, float) and value.is_integer():  # as data frames write them
            value = int(value)
        if type(value) is not kind or (isinstance(value, int) and value < 0):
            expected = _KINDS[kind] + (" from 0" if kind is int else "")
            raise self.error(f"{key!r} must be {expected}, not {json.dumps(value):.60}")
        return value


def read_lines(path: Source, form: Format, *, warn: bool = True) -> list[Line]:
    """Return a file's header and then its results. A last line that was cut short is left out."""
    text = read_text(path, max_bytes=_MAX_BYTES)
    rows = text.content.split("\n")
    lines: list[Line] = []
    for number, row in enumerate(rows, 1):
        where = f"{text.name}:{number}"
        if not row.strip():
            continue
        try:
            fields = json.loads(row)
        except (ValueError, RecursionError) as error:
            if not lines:
                raise SipsGymError(f"{where}: this is not a {form.name} file: it is not JSON Lines") from None
            if number < len(rows):
                cause = getattr(error, "msg", "too large").removesuffix(" at").lower()
                raise SipsGymError(f"{where}: the line is damaged: it is not JSON ({cause})") from None
            if warn:
                message = f"{where}: the last line is cut short, as by a killed run, and is left out"
                warnings.warn(message, SipsGymWarning, stacklevel=3)
            break
        if not isinstance(fields, dict):
            raise SipsGymError(f"{where}: expected a JSON object, not {row.strip():.60}")
        lines.append(Line(where, fields))
        if len(lines) == 1:
            _check_header(lines[0], form)
    if not lines:
        raise SipsGymError(f"{text.name}:1: the file is empty")
    return lines


def resume(path: Path, form: Format, header: Mapping[str, Any], *, overwrite: bool) -> list[Line]:
    """Return the results that a run with the same header has left in a file. Nothing is written."""
    if overwrite or not path.exists():
        return []
    remedy = "Choose another name, or replace it with --overwrite (overwrite=True)"
    text = read_text(path, max_bytes=_MAX_BYTES)
    if _encode([header]).decode().startswith(text.content):
        return []
    try:
        old, *results = read_lines(text, form, warn=False)
    except SipsGymError as error:
        raise SipsGymError(f"{error}. {remedy}") from None
    if change := next(_changes({**old.fields, "written_by": header["written_by"]}, header), None):
        raise old.error(f"this file was begun with other settings: {change}. {remedy}")
    return results


def write(path: Path, lines: Iterable[Mapping[str, Any]]) -> None:
    """Replace a file's lines."""
    replace(path, _encode(lines))


def append(path: Path, line: Mapping[str, Any]) -> None:
    """Add a line, and hand it to the operating system at once."""
    with _writing(path), path.open("ab") as stream:
        stream.write(_encode([line]))


def replace(path: Path, content: bytes) -> None:
    """Write a file in one step, so that a kill leaves either the old content or the new."""
    with _writing(path):
        path = path.resolve()
        if path.exists() and not path.is_file():
            raise SipsGymError(f"{path}: cannot be written: this is not a regular file")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.partial")
        draft.write_bytes(content)
        draft.replace(path)


def _check_header(header: Line, form: Format) -> None:
    if (name := header.fields.get("format")) != form.name:
        hint = suggest(str(name), [form.name])
        raise header.error(f'this is not a {form.name} file: its first line has no such "format"{hint}')
    if not 1 <= (version := header.get("version", int)) <= form.version:
        raise header.error(
            f"the file has format version {version}, but this sips-gym reads 1 to {form.version}: upgrade it"
        )


def _changes(old: Any, new: Any, name: str = "") -> Iterator[str]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**new, **old}:
            yield from _changes(old.get(key), new.get(key), f"{name}.{key}" if name else key)
    elif old != new:
        yield f"its {name} is {json.dumps(old):.60}, not {json.dumps(new):.60}"


def _encode(lines: Iterable[Mapping[str, Any]]) -> bytes:
    # Pure ASCII, so that a line which is cut anywhere still decodes.
    return "".join(json.dumps(line) + "\n" for line in lines).encode("ascii")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SipsGymError(f"{path}: cannot be written: {error.strerror or error}") from None
