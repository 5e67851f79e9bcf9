"""Loads PDDL files as a World. A task that is loaded twice in one process is ground only once."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

from sips_gym import cache
from sips_gym.pddl.document import open_text, report
from sips_gym.pddl.grounding.grounder import ground
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.reader import read_goals, read_quietly
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.text import Source

Goals: TypeAlias = Source | Sequence[str] | None

# A problem's trajectories tend to come one after another.
_read_or_reuse = lru_cache(maxsize=1)(read_quietly)


def load_world(
    domain: Source,
    problem: Source,
    goals: Goals = None,
    *,
    strict: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> PDDLWorld:
    """Read and ground a PDDL problem.

    Args:
        domain: A path, or PDDL text.
        problem: A path, or PDDL text.
        goals: The candidate goals: formulas, or a file with one a line. By default, the problem's goal.
        strict: Whether to raise, instead of warning, if a file is invalid but its meaning is clear.
        limits: How large the files and the ground task may be.
    """
    texts = open_text(domain, "domain", limits), open_text(problem, "problem", limits)
    parsed, warnings = _read_or_reuse(*texts, goals is None, limits)
    report(warnings, strict=strict)
    candidates = read_goals(goals, parsed, strict=strict, limits=limits)
    world = cache.kept((texts, candidates, limits), lambda: PDDLWorld(ground(parsed, candidates, limits)))
    report(world.task.warnings, strict=strict)
    return world


def forget_worlds() -> None:
    """Make the next load of each task ground it afresh."""
    cache.forget()
    _read_or_reuse.cache_clear()
