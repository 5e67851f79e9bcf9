"""Real people's paths. docs/spatial.md says where the data come from, and how they are laid out."""

import json
from pathlib import Path

import numpy as np

from sips_gym import Obstacles

FOLDER = "people-paths"
PEDESTRIANS = ("eth", "students03", "edinburgh")
KITCHENS = ("overcooked_asymmetric", "overcooked_circuit", "overcooked_ring")
SCENES = (*PEDESTRIANS, "mouse", *KITCHENS)


def halves(data: Path, scene: str) -> tuple[list, list]:
    """Return every other person's tracks, and the rest, each as (path, goals, true goal, obstacles)."""
    tracks = [json.loads(line) for line in (data / FOLDER / f"{scene}.jsonl").read_text("utf-8").splitlines()]
    people = [track.get("person", number) for number, track in enumerate(tracks)]
    in_first = set(sorted(set(people))[::2])
    first, second = [], []
    for person, track in zip(people, tracks, strict=True):
        walls = track.get("walls") and Obstacles([[cell != "." for cell in row] for row in track["walls"]])
        example = np.array(track["path"], float), np.array(track["goals"], float), track["goal"], walls
        (first if person in in_first else second).append(example)
    return first, second
