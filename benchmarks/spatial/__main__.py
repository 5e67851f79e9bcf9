"""Run with `python -m benchmarks.spatial [SECTION ...]`. results.md, beside this file, has the figures."""

import argparse
from pathlib import Path

from benchmarks.spatial import accuracy, destinations, regions, speed

SECTIONS = {
    "accuracy": accuracy.accuracy,
    "step": speed.step,
    "memory": speed.memory,
    "regions": regions.regions,
    "destinations": destinations.destinations,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
parser.add_argument("--episodes", type=int, default=200, help="how many to play in each scene")
parser.add_argument("--data", type=Path, help="the folder of public data sets, for destinations")
options = parser.parse_args()
if unknown := set(options.sections) - set(SECTIONS):
    parser.error(f"unknown sections {sorted(unknown)}")
for name in options.sections or SECTIONS:
    print(f"{name}:", *SECTIONS[name](options), sep="\n", flush=True)
