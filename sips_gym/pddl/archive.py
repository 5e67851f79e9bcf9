"""The goal-recognition benchmark's archives, read without being extracted."""

import bz2
import gzip
import io
import os
import tarfile
import zlib
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from sips_gym.errors import SipsGymError
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.text import Text, check_size, decode, path_name, unreadable

_REQUIRED = ("domain.pddl", "template.pddl", "hyps.dat", "obs.dat")
_TRUE_GOAL = "real_hyp.dat"
_MAX_MEMBERS = 1000  # A problem has five files, so this is reached only by the wrong archive.
_HEADER_BYTES = 1 << 20  # room for the headers and padding of that many members


class Archive(NamedTuple):
    """The files of one goal-recognition problem."""

    domain: Text
    problem: Text
    goals: Text
    actions: Text
    true_goal: Text | None


def read_archive(path: str | os.PathLike[str], *, limits: Limits = DEFAULT_LIMITS) -> Archive:
    """Read a tar archive, plain or compressed with bzip2 or gzip.

    It must hold `domain.pddl`, `template.pddl`, `hyps.dat` and `obs.dat`, and may hold `real_hyp.dat`, in
    any folder. Other members, such as the `._*` files that macOS adds, are ignored.
    """
    name = path_name(path)
    try:
        stream = Path(name).open("rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from None
    try:
        with stream:
            members = _read_members(name, _decompress(name, stream, limits), limits)
    except (tarfile.TarError, OSError, EOFError, ValueError, OverflowError, RecursionError, zlib.error):
        raise SipsGymError(f"{name}: this is not a .tar.bz2 archive, or it is damaged") from None
    if missing := [member for member in _REQUIRED if member not in members]:
        raise SipsGymError(f"{name}: the archive has no {' and no '.join(missing)}")
    domain, problem, goals, actions = (members[member] for member in _REQUIRED)
    return Archive(domain, problem, goals, actions, members.get(_TRUE_GOAL))


def _decompress(name: str, stream: io.BufferedReader, limits: Limits) -> io.BytesIO:
    """Decompress no more than five files of the largest size, whatever the headers claim."""
    magic = stream.peek(3)
    source: io.BufferedIOBase = stream
    if magic.startswith(b"BZh"):
        source = bz2.BZ2File(stream)
    elif magic.startswith(b"\x1f\x8b"):
        source = gzip.GzipFile(fileobj=stream)
    data = io.BytesIO()
    while chunk := source.read(io.DEFAULT_BUFFER_SIZE):
        data.write(chunk)
        check_size(f"{name}, decompressed", data.tell(), 5 * limits.file_bytes + _HEADER_BYTES)
    data.seek(0)
    return data


def _read_members(name: str, data: io.BytesIO, limits: Limits) -> dict[str, Text]:
    members = {}
    with tarfile.open(fileobj=data, mode="r:") as archive:
        for count, member in enumerate(archive, 1):
            if count > _MAX_MEMBERS:
                raise SipsGymError(f"{name}: the archive has more than {_MAX_MEMBERS} members")
            base = PurePosixPath(member.name).name.lower()
            if base not in (*_REQUIRED, _TRUE_GOAL):
                continue
            if base in members:
                raise SipsGymError(f"{name}: the archive has several {base}; it must hold one problem")
            check_size(f"{name}/{base}", member.size, limits.file_bytes)
            if not member.isfile() or (content := archive.extractfile(member)) is None:
                raise SipsGymError(f"{name}/{base}: this is a link or a folder, not a file")
            members[base] = decode(content.read(), f"{name}/{base}")
    return members
