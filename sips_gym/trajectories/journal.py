"""JSON Lines files that a killed run can resume: a header, then one line for each result."""

import io
import json
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from sips_gym import __version__
from sips_gym.errors import SipsGymError, suggest
from sips_gym.text import Source, Text, decode, path_name, unreadable
from sips_gym.trajectories.plain import with_whole_numbers
from sips_gym.warning import warn, warnings_withheld
from sips_gym.writing import naming_failures, regular_file, replace

OVERWRITE = "Choose another name, or replace it with --overwrite (overwrite=True)"
_LONGEST_LINE = 64_000_000  # characters: room for a header that holds the largest PDDL files
_DOS_END = "\x1a"  # the end-of-file mark that some Windows tools add
_REQUIRED: Any = object()
_KINDS = {int: "a whole number", float: "a decimal number", str: "text", list: "a list", dict: "an object"}


class Format(NamedTuple):
    """The name of a file format, as its headers give it, and the newest version that can be read."""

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
        if kind is int:  # Data frames write them with a point.
            value = with_whole_numbers(value)
        if type(value) is not kind or (isinstance(value, int) and value < 0):
            expected = _KINDS[kind] + (" from 0" if kind is int else "")
            raise self.error(f"{key!r} must be {expected}, not {json.dumps(value):.60}")
        return value

    def as_written(self, count: str) -> "Line":
        """Return the line as it was before a tool gave every number a point, if the field `count` shows one.

        In any other line a whole float stays one, since an env's argument may have to be a float.
        """
        is_changed = isinstance(self.fields.get(count), float)
        return Line(self.where, with_whole_numbers(self.fields)) if is_changed else self


def read_lines(path: Source, form: Format) -> list[Line]:
    """Return a file's header and then its results. A last line that was cut short is left out.

    The file is read a line at a time, so one in another format is refused at its start, however large it is.
    """
    name = path.name if isinstance(path, Text) else path_name(path)
    lines: list[Line] = []
    with closing(_rows(path, name, form)) as rows:
        for number, row in enumerate(rows, 1):
            where = f"{name}:{number}"
            if not row.strip():
                continue
            try:
                fields = json.loads(row)
            except (ValueError, RecursionError) as error:
                if not lines:
                    raise _wrong_format(where, form) from None
                if row.endswith("\n") or len(row) >= _LONGEST_LINE:
                    cause = getattr(error, "msg", "too large").removesuffix(" at").lower()
                    raise SipsGymError(f"{where}: the line is damaged: it is not JSON ({cause})") from None
                warn(f"{where}: the last line is cut short, as by a killed run, and is left out")
                break
            if not isinstance(fields, dict):
                raise SipsGymError(f"{where}: expected a JSON object, not {row.strip():.60}")
            lines.append(Line(where, fields))
            if len(lines) == 1:
                _check_header(lines[0], form)
    if not lines:
        raise SipsGymError(f"{name}:1: the file is empty")
    return lines


def first_character(stream: io.BufferedReader) -> str:
    """Return the first character in a stream's buffer that is not a space, if any. It is not consumed."""
    head = stream.peek()
    return head.decode(json.detect_encoding(head), errors="replace").lstrip()[:1]


def existing_lines(path: Path, form: Format, header: Mapping[str, Any]) -> list[Line]:
    """Return the lines of a file to resume, or none if it holds no more than the start of this header."""
    if not path.exists():
        return []
    start = _encode([header])
    with suppress(OSError):  # Reading the lines will say what is wrong.
        if path.is_file() and path.stat().st_size <= len(start) and start.startswith(path.read_bytes()):
            return []
    try:
        with warnings_withheld():
            return read_lines(path, form)
    except SipsGymError as error:
        raise SipsGymError(f"{error}. {OVERWRITE}") from None


def check_settings(old: Line, header: Mapping[str, Any]) -> None:
    """Raise unless a file's header has the same settings as a new one. Any release may have written it."""
    release = {name: header[name] for name in ("version", "written_by")}
    if change := next(_changes(old.fields | release, header), None):
        raise old.error(f"this file was begun with other settings: {change}. {OVERWRITE}")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs from writing a file, or raise if one is. A kill frees the lock."""
    with naming_failures(path):
        target = regular_file(path)
        lock = filelock.FileLock(marker := target.with_name(f".{target.name}.lock"))
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise SipsGymError(
                f"{path}: another run is writing this file. Wait for it to end, or choose another name"
            ) from None
    try:
        yield
    finally:
        # Removed while it is still held: filelock tries again if it finds that it has locked a removed file.
        with suppress(OSError):
            marker.unlink()
        lock.release()


def write(path: Path, lines: Iterable[Mapping[str, Any]]) -> None:
    """Replace a file's lines."""
    replace(path, _encode(lines))


def append(path: Path, line: Mapping[str, Any]) -> None:
    """Add a line, and hand it to the operating system at once."""
    with naming_failures(path), path.open("ab") as stream:
        stream.write(_encode([line]))


def _rows(path: Source, name: str, form: Format) -> Generator[str, None, None]:
    """Yield a file's lines, however it was saved. One that is too long comes in pieces."""
    if isinstance(path, Text):
        yield from io.StringIO(path.content, newline=None)
        return
    try:
        with Path(name).open("rb") as stream:
            if first_character(stream) not in ("", "{"):
                raise _wrong_format(f"{name}:1", form)
            encoding = json.detect_encoding(stream.peek())
            with io.TextIOWrapper(stream, encoding, errors="surrogateescape") as text:
                for row in iter(partial(text.readline, _LONGEST_LINE), ""):
                    if not row.isascii():
                        row = decode(row.encode(errors="surrogateescape"), name).content
                    yield row.removesuffix(_DOS_END)
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from None


def _wrong_format(where: str, form: Format) -> SipsGymError:
    return SipsGymError(f"{where}: this is not a {form.name} file: it is not JSON Lines")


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
