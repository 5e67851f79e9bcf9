"""Real people's paths. docs/spatial.md says where the data come from, and how they are laid out."""

from pathlib import Path

from sips_gym.fitting.path_files import labelled_path
from sips_gym.trajectories.records import read_records

FOLDER = "people-paths"
PEDESTRIANS = ("eth", "students03", "edinburgh")
KITCHENS = ("overcooked_asymmetric", "overcooked_circuit", "overcooked_ring")
SCENES = (*PEDESTRIANS, "mouse", *KITCHENS)


def halves(data: Path, scene: str) -> tuple[list, list]:
    """Return every other person's tracks, and the rest, each as (path, goals, true goal, obstacles)."""
    lines = read_records(data / FOLDER / f"{scene}.jsonl", lambda line: line)
    people = [line.fields.get("person", number) for number, line in enumerate(lines)]
    in_first = set(sorted(set(people))[::2])
    first, second = [], []
    for person, line in zip(people, lines, strict=True):
        (first if person in in_first else second).append(labelled_path(line))
    return first, second
