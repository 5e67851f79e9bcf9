"""Adds a helper's actions to the PDDL of a built-in domain."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sips_gym.envs.pddl_env import PDDLEnv


class Extension(PDDLEnv):
    """A mixin that edits the PDDL which a domain's env passes to `PDDLEnv`. List it after that env."""

    def __init__(self, domain: Path, problem: str, *arguments: Any, **options: Any) -> None:
        actions, sections = self.additions()
        texts = [domain.read_text().rstrip().removesuffix(")") + f"\n{actions})", problem]
        for section, entries in sections.items():
            texts = [text.replace(f"({section}", f"({section} {entries}", 1) for text in texts]
        super().__init__(texts[0], texts[1], *arguments, **options)

    def additions(self) -> tuple[str, Mapping[str, str]]:
        """Return the helper's actions, and what to put at the start of sections such as ":init"."""
        raise NotImplementedError
