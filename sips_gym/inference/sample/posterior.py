"""The posterior over goals, given a sample of the agent's actions.

    P(goal | sample)  ∝  P(goal) * sum over plans of  P(plan | goal) * P(sample | plan)

The sum is over the plans that search proposes, among which P(plan | goal) ∝ exp(-its length).
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from sips_gym.agents.goals import Prior, prior_weights
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.inference.sample.likelihood import SampleLikelihood
from sips_gym.inference.sample.proposals import UNKNOWN_STEP, ActionIds, Proposals
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import WAIT_LABEL, PlanSource, PlanStep, read_plan
from sips_gym.planning.arrays import Floats
from sips_gym.planning.loading import Goals, load_world
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.text import Source
from sips_gym.warning import warn

STEP_PENALTY = 1.0
"""The log odds against a plan for each step of its length."""

# Time grows with the square of the sample's length. A plan takes about half a second at the first of these.
_LONG_SAMPLE, _LONGEST_SAMPLE = 1000, 5000
_IMPOSSIBLE = UNKNOWN_STEP - 1  # an action that can never apply, so that no plan has it


def infer_goal_from_sample(
    domain: Source,
    problem: Source,
    goals: Goals,
    actions: PlanSource,
    *,
    finished: bool = True,
    prior: Prior = None,
    seed: int = 0,
    limits: Limits = DEFAULT_LIMITS,
) -> Floats:
    """Return the probability of each goal, given some of the agent's actions.

    The actions are in order. Any number may be missing before, between and after them, and some may never
    have happened. Both shares are inferred. With no actions, the result is the prior.

    The agent follows a plan with probability proportional to exp(-length). The share of its steps that are
    seen has a uniform prior. The share of entries that are drawn at random from the task's actions has the
    prior Beta(1, 4). Both are summed out, by the formula in `inference/sample/likelihood.py`. With
    probability 0.95, the agent takes a plan's steps in a random order. Action costs are ignored, and a repeat
    after a chance failure counts as spurious.

    The sum over all plans is approximated by at most 21 for each goal, found by weighted A* on h_FF. Sixteen
    ignore the sample, two are found with its actions made cheap, and three take its actions in order and plan
    on from there. Where a search runs out of budget, the heuristic supplies the remaining length. On a 4 by 3
    grid, the total variation from the exact posterior is 0.11 on average and 0.87 at worst, and Top-1 is .76
    against .79 (`python -m tests.inference.sample.exact`, 300 samples).

    500 actions along a road take about a CPU second. Over 1,000 give a warning, and over 5,000 are refused.
    Every tenth action of a long log is a sample too.

    Args:
        domain: A path, or PDDL text.
        problem: A path, or PDDL text.
        goals: The candidate goals: formulas, or a file with one a line.
        actions: Strings such as "(unstack d a)", or a file with one a line. Waits and marks of gaps are
            allowed, and say nothing.
        finished: Whether the sample is spread over a whole plan. If not, the agent is still under way.
        prior: Weights, or a function that samples a goal. By default it is uniform.
        seed: The seed of the searches.
        limits: How large the files and the ground task may be.
    """
    world = load_world(domain, problem, goals, limits=limits)
    sample = read_plan(actions, world.task.problem, limits=limits)
    return sample_posterior(world, sample, finished=finished, prior=prior, seed=seed)


def sample_posterior(
    world: PDDLWorld, sample: Sequence[PlanStep], *, finished: bool, prior: Prior, seed: int
) -> Floats:
    """Return the posterior of `infer_goal_from_sample`, for a task and a sample that are already read."""
    check_integer("seed", seed)
    if not isinstance(finished, bool | np.bool_):
        raise SipsGymError(f"finished must be True or False, not {finished!r}")
    weights = prior_weights(prior, world.goal_names, seed)
    if shown := [step.where for step in sample if step.state is not None]:
        raise SipsGymError(f"{shown[0]}: a sample holds only actions. For states, use infer_goals with ...")
    labels = [step.action for step in sample if isinstance(step.action, tuple) and step.action != WAIT_LABEL]
    entries = [world.action_ids.get(label, _IMPOSSIBLE) for label in labels]
    if not entries:
        return weights
    _check_length(len(entries))
    proposals = Proposals(world, [action for action in entries if action != _IMPOSSIBLE], seed)
    likelihood = SampleLikelihood(entries, max(1, len(world.action_names)), finished=finished)
    log_weights = np.full(len(weights), -math.inf)
    for goal in np.flatnonzero(weights).tolist():
        log_weights[goal] = math.log(weights[goal]) + _log_evidence(proposals.plans(goal), likelihood)
    if log_weights.max() == -math.inf:
        warn(f"no candidate goal can be reached in {world.task.problem.source}, so this is the prior")
        return weights
    return np.asarray(softmax(log_weights))


def _check_length(actions: int) -> None:
    remedy = "Pass every second or tenth action, which is a sample too. For a whole plan, use infer_goals"
    if actions > _LONGEST_SAMPLE:
        raise SipsGymError(
            f"a sample may have {_LONGEST_SAMPLE:,} actions, but this has {actions:,}. {remedy}"
        )
    if actions > _LONG_SAMPLE:
        warn(f"a sample of {actions:,} actions, over {_LONG_SAMPLE:,}, can take minutes. {remedy}")


def _log_evidence(plans: Sequence[ActionIds], likelihood: SampleLikelihood) -> float:
    """Return log P(sample | goal): the mean likelihood of the goal's plans, weighted toward short ones."""
    if not plans:
        return -math.inf
    counts = Counter(plans)
    log_odds = np.array([math.log(count) - STEP_PENALTY * len(plan) for plan, count in counts.items()])
    log_likelihoods = np.array([likelihood.log_probability(plan) for plan in counts])
    return float(np.logaddexp.reduce(log_odds + log_likelihoods) - np.logaddexp.reduce(log_odds))
