"""Imports of optional packages, and the command that installs them."""

import importlib
import json
import re
import sys
from pathlib import Path
from types import ModuleType

from sips_gym.errors import SipsGymError

_NAME = "sips-gym"

EXTRA_OF = {
    "gymnasium_robotics": "robotics",
    "lbforaging": "multiagent",
    "minigrid": "minigrid",
    "pddlgym": "pddlgym",
}
"""The extra that brings each package of envs that a user may name in an id."""


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or raise with the command that installs the extra that it belongs to."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SipsGymError(f"this needs {module} ({error}). {how_to_install(extra)}") from error


def how_to_install(*extras: str) -> str:
    """Return a remedy that ends in the command which adds some extras to this copy of the package."""
    if "pddlgym" in extras and sys.version_info >= (3, 13):
        return f"PDDLGym installs only on Python 3.11 or 3.12. There, run: pip install {_arguments(extras)}"
    return f"Run: pip install {_arguments(extras)}"


def _arguments(extras: tuple[str, ...]) -> str:
    """Name the place that this copy came from. On a package index, the bare name may be someone else's."""
    # These are slow to import, and only an error needs them.
    from importlib import metadata
    from urllib.parse import urlsplit
    from urllib.request import url2pathname

    brackets = f"[{','.join(extras)}]"
    try:
        installed = metadata.distribution(_NAME)
    except metadata.PackageNotFoundError:  # It was imported straight from a clone.
        return f'-e "{Path(__file__).parents[1]}{brackets}"'

    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    url = origin.get("url", "")
    path = Path(url2pathname(urlsplit(url).path))
    if not url or (url.startswith("file:") and not path.exists()):
        return " ".join(f'"{package}"' for package in _packages_of(extras, installed.requires or []))
    if origin.get("dir_info", {}).get("editable"):
        return f'-e "{path}{brackets}"'
    if repository := origin.get("vcs_info"):  # The commit is named, so that nothing is upgraded unasked.
        url = re.sub("^file:///", "file://localhost/", url)  # pip 23 refuses a git URL that has no host.
        url = f"{repository['vcs']}+{url}@{repository['commit_id']}"
    if "subdirectory" in origin:
        url += f"#subdirectory={origin['subdirectory']}"
    return f'"{_NAME}{brackets} @ {url}"'


def _packages_of(extras: tuple[str, ...], requirements: list[str]) -> list[str]:
    """Return the requirements that belong to some extras, without their markers."""
    marker = re.compile(rf"""extra == ['"]({"|".join(extras)})['"]""")
    return [
        requirement.partition(";")[0].strip() for requirement in requirements if marker.search(requirement)
    ]
