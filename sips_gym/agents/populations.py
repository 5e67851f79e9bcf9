"""The populations of agents that the named observers assume. docs/observers.md says how they were chosen."""

from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.explorer import Explorer
from sips_gym.agents.model import AgentModel
from sips_gym.agents.one_step import OneStepActor
from sips_gym.agents.random_actor import RandomActor
from sips_gym.agents.rational import RationalActor
from sips_gym.agents.stuck_actor import StuckActor
from sips_gym.agents.value_actor import ValueActor

_OPTIMISTIC = ("optimistic", "default")
_SLIP = OneStepActor(heuristic=_OPTIMISTIC, temperature=0.4, max_change=2, focus=1, lapse=0.1)

# Each row is a kind, its weight, and its probability of changing kind at a step. A new kind goes at the end,
# so that the others keep their places in `kind_posterior`.
_KINDS, _WEIGHTS, _SWITCHES = zip(
    (BoundedPlanner(slip=0.1, slips_like=_SLIP), 0.125, 0.01),  # the paper's
    (RationalActor(temperature=0.35, focus=0.9, lapse=0.005), 0.27, 0.003),  # expert
    (BoundedPlanner(heuristic=_OPTIMISTIC, slip=0.1, slips_like=_SLIP), 0.125, 0.25),  # well informed
    (OneStepActor(heuristic=_OPTIMISTIC, temperature=4.5, max_change=2, focus=2, lapse=0.01), 0.085, 0.12),
    (RationalActor(temperature=1, focus=0.8, lapse=0.15, idleness=0.3), 0.003, 0.1),  # sloppy
    (RandomActor(idleness=0.2, has_goal=True), 0.006, 0.2),  # confused
    (RandomActor(idleness=0.003), 0.017, 0.0),  # aimless among the actions that apply
    (RandomActor(idleness=0.33), 0.025, 0.0),  # aimless among all actions
    (ValueActor(rationality=0.8, idleness=0.014), 0.12, 0.0),
    (ValueActor(rationality=1.65, idleness=0.007), 0.12, 0.0),
    (StuckActor(habit=0.89, idleness=0.01), 0.104, 0.0),
    # Those weights sum to 1. These are added in a world with a sensor.
    (Explorer(temperature=0.12, search_temperature=0.2, lapse=0.01), 0.35, 0.03),
    (Explorer(temperature=0.85, search_temperature=0.6, lapse=0.08), 0.12, 0.09),
    (
        Explorer(temperature=0.3, search_temperature=0.7, lapse=0.06, remembers=False),
        0.03,
        0.03,
    ),
    strict=True,
)

DEFAULT_POPULATION = AgentModel(
    _KINDS,
    _WEIGHTS,
    goal_switch=0.005,
    kind_switch=_SWITCHES,
    overrun=0.07,
    merges_waits=True,
    group_switch=0.001,
)

HUMAN_POPULATION = AgentModel(
    kinds=[
        OneStepActor(heuristic=_OPTIMISTIC, temperature=0.6, max_change=2, focus=1, lapse=0.05),
        RationalActor(temperature=0.4, focus=0.3, lapse=0.05),
        RationalActor(temperature=1, lapse=0.05),
    ],
    weights=[0.45, 0.3, 0.25],
    goal_switch=0.01,
    kind_switch=0.3,
)
