"""Run with `python -m benchmarks.speed [SECTION ...]`, or `make speed`."""

import argparse
import os
import warnings
from pathlib import Path

from benchmarks.speed import growth, inference, peers, startup, training
from sips_gym import SipsGymWarning

SECTIONS = {
    "steps": peers.env_steps,
    "search": peers.search,
    "observer": inference.default_observer,
    "short": inference.short_job,
    "paper": inference.papers_filter,
    "ppo": training.ppo,
    "episode": growth.long_episode,
    "scaling": growth.scaling,
    "goals": growth.many_goals,
    "memory": growth.memory,
    "startup": startup.startup,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
parser.add_argument("--data", type=Path, default=os.environ.get("SIPS_GYM_DATA"), help="the public data sets")
parser.add_argument("--plot", type=Path, default=Path("scaling.png"), help="where to draw the scaling plot")
parser.add_argument("--envs", nargs="+", choices=training.CASES, help="for ppo and memory")
parser.add_argument("--runs", type=int, help="for ppo; by default 3")
options = parser.parse_args()
if unknown := set(options.sections) - set(SECTIONS):
    parser.error(f"unknown sections {sorted(unknown)}")
warnings.simplefilter("ignore", SipsGymWarning)
for name in options.sections or SECTIONS:
    print(f"{name}:")
    for line in SECTIONS[name](options):
        print(f"  {line}", flush=True)
