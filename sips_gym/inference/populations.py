"""The populations of agents that the named observers assume."""

from sips_gym.agents.model import AgentModel, BoundedPlanner, OneStepActor

DEFAULT_POPULATION = AgentModel(
    [
        BoundedPlanner(heuristic=("h_add", "default"), slip=0.1),
        BoundedPlanner(heuristic=("optimistic", "default"), slip=0.1),
        OneStepActor(heuristic=("optimistic", "default"), temperature=1.0),
    ]
)

HUMAN_POPULATION = DEFAULT_POPULATION
