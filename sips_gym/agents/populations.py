"""The populations of agents that the named observers assume. docs/observers.md says how they were chosen."""

from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.model import AgentModel
from sips_gym.agents.one_step import OneStepActor
from sips_gym.agents.random_actor import RandomActor
from sips_gym.agents.rational import RationalActor

_OPTIMISTIC = ("optimistic", "default")
_SLIP = OneStepActor(heuristic=_OPTIMISTIC, temperature=0.4, max_change=2, focus=1, lapse=0.1)

# The probability of changing kind at a step.
_STEADY, _CHANGING, _NEVER = 0.01, 0.3, 0.0

_KINDS, _WEIGHTS, _SWITCHES = zip(
    (BoundedPlanner(slip=0.1, slips_like=_SLIP), 0.08, _STEADY),  # the paper's
    (RationalActor(temperature=0.4, focus=0.9, lapse=0.005), 0.23, _STEADY),  # expert
    (BoundedPlanner(heuristic=_OPTIMISTIC, slip=0.1, slips_like=_SLIP), 0.29, _CHANGING),  # well informed
    (OneStepActor(heuristic=_OPTIMISTIC, temperature=5, max_change=2, focus=2, lapse=0.01), 0.27, _CHANGING),
    (RationalActor(temperature=1, focus=0.8, lapse=0.15, idleness=0.3), 0.03, _CHANGING),  # sloppy
    (RandomActor(idleness=0.2, has_goal=True), 0.03, _CHANGING),  # confused
    (RandomActor(idleness=0.02), 0.02, _NEVER),  # aimless among the actions that apply
    (RandomActor(idleness=0.45), 0.05, _NEVER),  # aimless among all actions
    strict=True,
)

DEFAULT_POPULATION = AgentModel(
    _KINDS, _WEIGHTS, goal_switch=0.005, kind_switch=_SWITCHES, overrun=0.07, merges_waits=True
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
