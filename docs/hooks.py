"""Adds to the site what is not in docs/: the reference, and the files that pages link to."""

import dataclasses
import importlib
import posixpath
import re
from pathlib import Path

import griffe
import gymnasium as gym
from mkdocs.structure.files import File, InclusionLevel
from typer.testing import CliRunner

from sips_gym.cli import COMMANDS, app

ROOT = Path(__file__).parents[1]
PACKAGES = [
    "sips_gym",
    *(f"sips_gym.{name}" for name in ("assistance", "baselines", "experiments", "wrappers.adapters")),
]
WITH_METHODS = ("Evaluation", "EnvRecipe", "TrainedPolicy")  # dataclasses whose methods are for users
NO_MEMBERS = "members: false, inherited_members: false"
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")
IMAGES = (".png", ".gif", ".svg")
DOCTEST = re.compile(r"^( *)>>> .*(\n\1\S.*|\n\1 +\S.*)*", re.MULTILINE)


class FenceDoctests(griffe.Extension):
    """Marks the examples in docstrings as code, which Markdown would take for quotations."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub(r"\1```python\n\g<0>\n\1```", obj.docstring.value)


class HideClassVariables(griffe.Extension):
    """Keeps a bare `ClassVar` out of a dataclass's signature, where griffe would show it as an argument."""

    def on_class_members(self, *, cls, **_):
        for name, member in list(cls.members.items()):
            if member.is_attribute and str(member.annotation) == "ClassVar":
                del cls.members[name]


def on_files(files, config):
    """Add the reference, and then each file of the repository that a page links to."""
    reference = {name: package_page(name) for name in PACKAGES} | {
        "envs": envs_page(),
        "commands": commands_page(),
    }
    pending = [(page, f"docs/{page.src_uri}") for page in files.documentation_pages()]
    for name, content in reference.items():
        files.append(File.generated(config, f"reference/{name}.md", content=content))

    while pending:
        page, source = pending.pop()
        targets = {
            link: posixpath.normpath(posixpath.join(posixpath.dirname(source), link))
            for link in LINK.findall(page.content_string)
        }
        # MkDocs reports the links that lead nowhere.
        targets = {link: target for link, target in targets.items() if (ROOT / target).exists()}
        for target in targets.values():
            if address(target) not in files.src_uris:
                added = File.generated(
                    config, address(target), content=shown(target), inclusion=InclusionLevel.NOT_IN_NAV
                )
                files.append(added)
                if target.endswith(".md") or (ROOT / target).is_dir():
                    pending.append((added, target if target.endswith(".md") else f"{target}/"))
        page.content_string = relinked(page, targets)
    return files


def relinked(page, targets):
    """Return a page's text with each link pointing to where its target is on the site."""
    folder = posixpath.dirname(page.src_uri) or "."
    links = {link: posixpath.relpath(address(target), folder) for link, target in targets.items()}
    return LINK.sub(lambda match: links.get(match[0], match[0]), page.content_string)


def address(path):
    """Return where a file of the repository is on the site."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return f"repository/{path}" if path.endswith((".md", *IMAGES)) else f"repository/{path}.md"


def shown(path):
    """Return a file as it is, or a page that shows its code or lists its folder."""
    file = ROOT / path
    if file.is_dir():
        names = sorted(child.name for child in file.iterdir() if child.name[0] not in "._")
        return "\n".join([f"# {path}\n", *(f"- [{name}]({name})" for name in names)])
    if path.endswith((".md", *IMAGES)):
        return file.read_bytes()
    return f"# {path}\n\n````{file.suffix[1:]}\n{file.read_text('utf-8')}````\n"


def package_page(name):
    """Return the reference for a package's public names."""
    package = importlib.import_module(name)
    entries = []
    for member in sorted(package.__all__, key=str.lower):
        # Users build settings, and only the library calls their methods.
        is_settings = dataclasses.is_dataclass(getattr(package, member)) and member not in WITH_METHODS
        entries.append(f"::: {name}.{member}" + (f"\n    options: {{{NO_MEMBERS}}}" if is_settings else ""))
    return "\n\n".join([f"# {name}", package.__doc__.splitlines()[0], *entries])


def envs_page():
    """Return the reference for each registered env."""
    specs = [spec for spec in gym.registry.values() if spec.namespace == "sips_gym"]
    entries = [
        f"::: {spec.entry_point.replace(':', '.')}\n"
        f"    options: {{heading: {spec.id}, toc_label: {spec.name}, {NO_MEMBERS}}}"
        for spec in specs
    ]
    return "\n\n".join(
        ["# Env ids", "Pass these ids, and these arguments by name, to `gymnasium.make`.", *entries]
    )


def commands_page():
    """Return each command's help."""
    helps = {
        name: CliRunner().invoke(app, [name, "--help"], prog_name="sips-gym").output for name in COMMANDS
    }
    return "\n\n".join(["# Commands", *(f"## {name}\n\n```text\n{text}```" for name, text in helps.items())])
