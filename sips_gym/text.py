"""The one place where users' files become text, however they were saved."""

import codecs
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sips_gym.errors import SipsGymError, suggest

MAX_BYTES = 16_000_000
"""The default limit on the size of a file."""

_FEW = 5  # names of goals or files that fit on a line

# The byte order mark of UTF-32-LE starts with that of UTF-16-LE, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_CARRIAGE_RETURN = re.compile("\r\r\n|\r\n?")
_CHUNK_BYTES = 1 << 16


class Text(NamedTuple):
    """Decoded input, and what to call it in messages."""

    name: str
    content: str


Source: TypeAlias = str | os.PathLike[str] | Text


def read_text(path: Source, *, max_bytes: int = MAX_BYTES) -> Text:
    """Read and decode a file. A `Text` has been read already, and is only checked and normalised.

    Raises:
        SipsGymError: If the file is missing, unreadable, not text or larger than `max_bytes`.
    """
    if isinstance(path, Text):
        check_size(path.name, len(path.content), max_bytes)
        return _normalised(path)
    name = path_name(path)
    data = bytearray()
    try:
        with Path(name).open("rb") as stream:
            # Pipes have no size to ask for, so the limit is checked while reading.
            while chunk := stream.read(_CHUNK_BYTES):
                data += chunk
                check_size(name, len(data), max_bytes)
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from None
    return decode(bytes(data), name)


def decode(data: bytes, name: str) -> Text:
    r"""Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with plain spaces and "\n" for line ends.

    >>> decode("café\r\n".encode("utf-16"), "menu.txt")
    Text(name='menu.txt', content='café\n')
    """
    if encoding := _wide_encoding(data):
        try:
            content = data.decode(encoding)
        except UnicodeDecodeError:
            raise SipsGymError(f"{name}: this is not a text file, or is damaged {encoding.upper()}") from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            content = data.decode("utf-8")
        except UnicodeDecodeError:
            # Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
            content = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
    return _normalised(Text(name, content))


def path_name(path: object) -> str:
    """Return a path as a string, or raise if it is not a path."""
    if not isinstance(path, str | os.PathLike):
        raise SipsGymError(f"expected the path of a file, not {type(path).__name__}")
    return os.fsdecode(path)


def check_size(name: str, size: int, max_bytes: int) -> None:
    """Raise if an input is too large."""
    if size > max_bytes:
        raise SipsGymError(f"{name}: larger than the limit of {max_bytes:,} bytes (Limits.file_bytes)")


def unreadable(name: str, error: OSError | ValueError) -> SipsGymError:
    """Return the error for a file that could not be opened."""
    path = Path(name)
    try:
        if path.is_dir():
            return SipsGymError(f"{name}: this is a folder, not a file")
        if isinstance(error, FileNotFoundError):
            neighbours = [neighbour.name for neighbour in path.parent.glob("*")]
            return SipsGymError(f"{name}: no such file{suggest(path.name, neighbours)}")
    except (OSError, ValueError):
        pass  # The first error says more than this one.
    return SipsGymError(f"{name[:200]}: cannot be read: {getattr(error, 'strerror', None) or error}")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes of its ASCII characters.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _normalised(text: Text) -> Text:
    content = _CARRIAGE_RETURN.sub("\n", text.content).removesuffix("\x1a")  # DOS ended files with Ctrl-Z
    if control := _CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise SipsGymError(f"{text.name}:{line}: this is not a text file: it holds the byte {control[0]!r}")
    if not content.isascii():
        content = unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", content)))
    return Text(text.name, content)


def first_few(items: Sequence[str]) -> str:
    """List as many items as suit one line, and count the rest.

    >>> first_few("abcdefg")
    'a, b, c, d, e and 2 more'
    """
    more = f" and {len(items) - _FEW} more" if len(items) > _FEW else ""
    return ", ".join(map(str, items[:_FEW])) + more
