"""The episodes of each agent in a task or a level, by the agent's name."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import gymnasium as gym

from benchmarks.agents.episodes import Played, at_random, bot, modelled, play, reactive
from benchmarks.agents.learners import ppo_learners, q_learners
from benchmarks.agents.tasks import MissionView, RandomStart, Split, level
from sips_gym import BoundedPlanner, RationalActor
from sips_gym.baselines import BoltzmannAgent
from sips_gym.experiments.training import HeuristicShaping

Groups = dict[str, list[Played]]

RATIONALITIES = {f"Boltzmann {rationality}": rationality for rationality in (0.5, 1, 2, 5)}
_Q_SEEDS = 3
_GO_TO_WITHOUT_KEYS = ("GoToLocal", "GoToLocalS7N5", "GoToObjMazeS7", "GoTo", "GoToOpen")


def in_tasks(split: Split, episodes: int) -> list[tuple[str, Callable[[], Groups]]]:
    """Return the functions that play agents in the PDDL tasks, each with its task's name."""
    return [
        (name, partial(agents, make, count, split.first_seed))
        for name, make in split.tasks.items()
        for agents, count in ((sampled_agents, 2 * episodes), (learned_agents, episodes))
    ]


def in_levels(split: Split, episodes: int) -> list[tuple[str, Callable[[], Groups]]]:
    """Return the same for the levels."""
    jobs = [(grid_learners, split.levels[0]), *((grid_agents, name) for name in split.levels)]
    return [(name, partial(agents, name, 2 * episodes, split.first_seed)) for agents, name in jobs]


def sampled_agents(make: Callable[..., gym.Env], episodes: int, seed: int) -> Groups:
    """Return the episodes of agents that need no training."""
    # Where the states are too many to list, a search from every successor would take hours.
    actors = {
        name: modelled(BoltzmannAgent(rationality=rationality, search_budget=0))
        for name, rationality in RATIONALITIES.items()
    }
    actors["random, masked"], actors["random"] = at_random(is_masked=True), at_random()
    return {name: play(make(), actor, episodes, seed) for name, actor in actors.items()}


def learned_agents(make: Callable[..., gym.Env], episodes: int, seed: int) -> Groups:
    """Return the episodes of each checkpoint. Those of a Q-learner are pooled over several runs."""

    def shown() -> gym.Env:
        return RandomStart(make(show_goal=True))

    groups, each = defaultdict(list), math.ceil(episodes / _Q_SEEDS)
    for run in range(_Q_SEEDS):
        for name, actor in q_learners(shown, seed + run):
            groups[name] += play(shown(), actor, each, seed + run * each)
    for is_masked in (True, False):
        for name, actor in ppo_learners(lambda: HeuristicShaping(shown()), is_masked=is_masked, seed=seed):
            groups[name] = play(shown(), actor, episodes, seed)
    return dict(groups)


def grid_agents(name: str, episodes: int, seed: int) -> Groups:
    """Return the episodes of BabyAI's bot, and of agents that know the whole grid."""
    actors = {
        "bot": bot(),
        "bot, a quarter random": bot(0.25),
        "all-knowing planner": modelled(BoundedPlanner()),
        "all-knowing, sloppy": modelled(RationalActor(temperature=0.3, lapse=0.2)),
    }
    if name in _GO_TO_WITHOUT_KEYS:
        actors["no memory"] = reactive
    if name.startswith("GoToLocal"):
        actors["random"], actors["random turns and steps"] = at_random(), at_random(actions=3)
    return {agent: play(level(name), actor, episodes, seed) for agent, actor in actors.items()}


def grid_learners(name: str, episodes: int, seed: int) -> Groups:
    """Return the episodes of a feed-forward policy's checkpoints, in a "go to" level."""

    def shown() -> gym.Env:
        return MissionView(level(name))

    checkpoints = ppo_learners(shown, is_masked=False, seed=seed)
    return {agent: play(shown(), actor, episodes, seed) for agent, actor in checkpoints}
