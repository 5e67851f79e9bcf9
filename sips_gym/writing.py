"""Writes files so that a kill or a full disk loses nothing."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sips_gym.errors import SipsGymError


def replace(path: Path, content: bytes) -> None:
    """Write a file atomically, so that a kill leaves the old content or the new. Permissions are kept."""
    with naming_failures(path):
        path = regular_file(path)
        if path.exists() and path.stat().st_size == len(content) and path.read_bytes() == content:
            return
        temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            if path.exists():
                _create_like(temporary, path)
            temporary.write_bytes(content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def regular_file(path: Path) -> Path:
    """Resolve a path and make its folder, or raise if it names anything but a regular file."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise SipsGymError(f"{path}: cannot be written: this is not a regular file")
    if not (nearest := next(folder for folder in target.parents if folder.exists())).is_dir():
        raise SipsGymError(f"{path}: cannot be written: {nearest} is a file, not a folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


def check_writable(path: Path) -> None:
    """Raise if `replace` would fail for a reason that can be known now, before a long job."""
    with naming_failures(path), tempfile.TemporaryFile(dir=regular_file(path).parent):
        pass


def _create_like(temporary: Path, original: Path) -> None:
    """Make an empty file with another's permissions and, as far as the system allows, its group and owner."""
    temporary.touch(0o600)
    if hasattr(os, "chown"):
        status = original.stat()
        with suppress(OSError):
            os.chown(temporary, -1, status.st_gid)
            os.chown(temporary, status.st_uid, -1)
    shutil.copystat(original, temporary)


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """Turn any failure to write a path into an error that names it."""
    try:
        yield
    except OSError as error:
        raise SipsGymError(f"{path}: cannot be written: {error.strerror or error}") from None
