"""Intrusion Detection: which hosts is the intruder attacking, and how?"""

import math
import random
from pathlib import Path
from typing import TypeAlias

from sips_gym.envs.domains.problem_text import write_problem
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.rendering.intrusion_detection import IntrusionDetectionPicture
from sips_gym.errors import check_integer

# The name of each attack, and the predicate that says it has succeeded.
_ATTACKS = {"recon": "surveyed", "vandalism": "defaced", "theft": "robbed"}
_TARGETS = 3  # hosts in a goal
# These two refuse a mistyped size before it is ground.
_MAX_HOSTS = 200
_MAX_GOALS = 10_000

_Campaign: TypeAlias = tuple[tuple[int, str], ...]
"""Host numbers in rising order, each with the attack on it."""


class IntrusionDetectionEnv(PDDLEnv):
    """An intruder carries out one of many campaigns, each a set of attacks on a few hosts.

    ## Description
    A goal names three hosts (or all, if there are fewer) and an attack on each, as in "theft 2, recon 5,
    vandalism 9". Most goals share one or two attacks with another, and none contains another.

    ## Actions
    Nine steps a host, written like `(scan host1)`. Each can be taken once.
    - Reconnaissance: `scan`, `survey`.
    - Vandalism: `scan`, `enter`, `alter`, `deface`.
    - Data theft: `scan`, `enter`, `root`, `copy`, `rob`.
    - `hide` must come after `enter` and before `deface` or `rob`.

    ## Observations
    As in `PDDLEnv`: which steps have been taken on which hosts.

    ## Rewards
    1 for reaching the goal, and otherwise 0.

    ## Episode end
    It terminates when all of the goal's attacks have succeeded. `sips_gym/IntrusionDetection-v0` has a
    time limit.

    ## Arguments
    - `hosts`: how many hosts there are, up to 200.
    - `goals`: how many candidate goals there are. Ten hosts allow 3,240, and more allow up to 10,000.
    - `goal_seed`: which candidates are drawn. A longer list from the same seed extends a shorter one.
    - `show_goal`, `render_mode`: as in `PDDLEnv`.
    """

    def __init__(
        self,
        hosts: int = 10,
        goals: int = 20,
        goal_seed: int = 0,
        *,
        show_goal: bool = False,
        render_mode: str | None = None,
    ) -> None:
        check_integer("hosts", hosts, 1, _MAX_HOSTS)
        check_integer("goal_seed", goal_seed)
        campaigns = _draw_campaigns(hosts, goals, random.Random(int(goal_seed)))
        self._hosts = [f"host{number}" for number in range(1, hosts + 1)]
        super().__init__(
            Path(__file__).with_suffix(".pddl"),
            write_problem("intrusion-detection", {"host": self._hosts}, facts=[]),
            [_formula(campaign) for campaign in campaigns],
            goal_names=[", ".join(f"{attack} {host}" for host, attack in campaign) for campaign in campaigns],
            show_goal=show_goal,
            render_mode=render_mode,
        )

    def picture(self) -> IntrusionDetectionPicture:
        return IntrusionDetectionPicture(self._hosts)


def _draw_campaigns(hosts: int, count: int, rng: random.Random) -> list[_Campaign]:
    """Return distinct campaigns. Each keeps a random part of an earlier one, so that they overlap."""
    size = min(_TARGETS, hosts)
    possible = math.comb(hosts, size) * len(_ATTACKS) ** size
    check_integer(f"goals with hosts={hosts}", count, 1, min(possible, _MAX_GOALS))
    campaigns: list[_Campaign] = []
    seen: set[_Campaign] = set()
    while len(campaigns) < count:
        attacks = dict(rng.sample(rng.choice(campaigns), rng.randrange(size))) if campaigns else {}
        while len(attacks) < size:
            attacks.setdefault(rng.randint(1, hosts), rng.choice(list(_ATTACKS)))
        if (campaign := tuple(sorted(attacks.items()))) not in seen:
            seen.add(campaign)
            campaigns.append(campaign)
    return campaigns


def _formula(campaign: _Campaign) -> str:
    return f"(and {' '.join(f'({_ATTACKS[attack]} host{host})' for host, attack in campaign)})"
