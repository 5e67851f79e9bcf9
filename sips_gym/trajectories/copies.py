"""Finds episodes that are copies of one another, as a deterministic agent gives from a fixed start."""

from collections.abc import Sequence

from sips_gym.trajectories.episode import Episode
from sips_gym.trajectories.plain import digest

REMEDY = (
    "Copies do not narrow an interval. For more distinct episodes, vary the start, or let the agent sample "
    "its actions, as TrainedPolicy(model, rationality=1) does"
)


def identity(episode: Episode) -> str:
    """Return a digest that copies share: they have one goal, and the same actions and states."""
    states = episode.checks or [episode.seed, episode.options]  # Without checks, only the seed fixes them.
    return digest([episode.goal_name, episode.actions, states])


def count_distinct(episodes: Sequence[Episode]) -> int:
    """Return how many episodes are left when copies count once."""
    return len(set(map(identity, episodes)))


def are_mostly_copies(distinct: int, episodes: int) -> bool:
    """Tell whether there are enough copies to call for the remedy. A random agent gives a few by chance."""
    return 2 * distinct < episodes
