"""Writing the PDDL problem that a domain's arguments describe."""

from collections.abc import Iterable, Mapping


def write_problem(domain: str, objects: Mapping[str, Iterable[str]], facts: Iterable[str]) -> str:
    """Return a problem for the named domain, from its objects by type and its initial facts.

    It has no goal, since an env is given its candidates apart from the problem.

    >>> print(write_problem("lamps", {"lamp": ["a", "b"], "fuse": []}, ["(lit a)"]))
    (define (problem lamps)
      (:domain lamps)
      (:objects a b - lamp)
      (:init
        (lit a)))
    """
    typed = [f"{names} - {kind}" for kind, group in objects.items() if (names := " ".join(group))]
    head = [f"(define (problem {domain})", f"  (:domain {domain})", f"  (:objects {' '.join(typed)})"]
    return "\n".join([*head, "  (:init", *(f"    {fact}" for fact in facts)]) + "))"
