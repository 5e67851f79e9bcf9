"""The populations of agents that the named observers assume. docs/observers.md says how they were chosen."""

from sips_gym.agents.bounded_planner import BoundedPlanner
from sips_gym.agents.model import AgentModel
from sips_gym.agents.one_step import OneStepActor

_OPTIMISTIC = ("optimistic", "default")

_DECISIVE = OneStepActor(heuristic=_OPTIMISTIC, temperature=0.4, max_change=2, focus=1, lapse=0.1)
_EASYGOING = OneStepActor(heuristic=_OPTIMISTIC, temperature=1.0, max_change=2, focus=1, lapse=0.03)

DEFAULT_POPULATION = AgentModel(
    kinds=[
        BoundedPlanner(slip=0.1, slips_like=_DECISIVE),
        BoundedPlanner(heuristic=_OPTIMISTIC, slip=0.1, slips_like=_DECISIVE),
        _DECISIVE,
        _EASYGOING,
    ],
    weights=[0.3, 0.15, 0.15, 0.4],
)

HUMAN_POPULATION = AgentModel(
    kinds=[
        OneStepActor(heuristic=_OPTIMISTIC, temperature=0.4, max_change=2, focus=1, lapse=0.05),
        OneStepActor(temperature=0.4, max_change=2),
    ]
)
