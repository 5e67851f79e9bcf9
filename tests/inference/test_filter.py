"""GoalFilter against a dense hidden Markov model, on likelihoods that are given as tables."""

import dataclasses
import itertools

import numpy as np
import pytest

from sips_gym import SipsGymError
from sips_gym.inference.filter import GoalFilter, StepLikelihood
from sips_gym.inference.forward import FilterUpdate, Modes
from sips_gym.inference.likelihoods.actions import ActionLikelihood

PRIOR, MODE_PRIOR = np.array([0.5, 0.3, 0.2, 0.0]), np.array([0.6, 0.3, 0.1])
CHANGES = [(0, 1, 0.2), (1, 0, 0.4), (1, 2, 0.1)]
SHAPE = len(MODE_PRIOR), len(PRIOR)


def modes(**settings):
    usual = {"kinds": [0, 0, 1], "goal_switch": 0.1, "changes": CHANGES}
    return Modes(prior=MODE_PRIOR, has_goal=[True, True, False], **usual | settings)


class Given(StepLikelihood):
    """The action of each step is its list of updates."""

    def __init__(self, modes):
        self.modes = modes

    def reset(self, state):
        pass

    def observe(self, evidence, belief):
        return evidence.action


def forward(weights, update, model):
    """Return the joint probability after one update, by multiplying out every pair of states."""
    switch, after = update.duration * model.goal_switch, np.zeros(SHAPE)
    for mode, goal, drawn_mode, new_goal in itertools.product(*map(range, SHAPE * 2)):
        redrawn = MODE_PRIOR[drawn_mode] if model.switch_redraws_mode else drawn_mode == mode
        chance = (1 - switch) * ((mode, goal) == (drawn_mode, new_goal)) + switch * redrawn * PRIOR[new_goal]
        moves = np.eye(len(MODE_PRIOR))[drawn_mode]
        for index, (old, new, rate) in enumerate(CHANGES):
            given = update.mode_changes
            moved = (old == drawn_mode) * (
                update.duration * rate if given is None else given[index, new_goal]
            )
            moves[[old, new]] += -moved, moved
        after[:, new_goal] += weights[mode, goal] * chance * moves
    return after * np.exp(update.log_likelihood)


def random_update(rng, **fields):
    changes = rng.uniform(0, 0.4, (len(CHANGES), len(PRIOR))) if rng.random() < 0.5 else None
    return FilterUpdate(rng.normal(-2, 1, SHAPE), rng.uniform(0.1, 1), changes, **fields)


@pytest.mark.parametrize("redraws", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_it_is_the_forward_algorithm(seed, redraws):
    rng, model = np.random.default_rng(seed), modes(switch_redraws_mode=redraws)
    observer, joint = GoalFilter(None, PRIOR, Given(model)), np.outer(MODE_PRIOR, PRIOR)
    log_probability = 0.0
    for _ in range(6):
        updates = [random_update(rng) for _ in range(rng.integers(3))]
        under_way = random_update(rng, provisional=True)
        observer.update([*updates, under_way], "somewhere")
        for update in updates:
            joint = forward(joint, update, model)
        shown = forward(joint, under_way, model)
        log_probability += observer.log_probability
        assert log_probability == pytest.approx(np.log(shown.sum()))
        assert observer.posterior == pytest.approx(shown.sum(axis=0) / shown.sum())
        assert observer.no_goal_probability == pytest.approx(shown[2].sum() / shown.sum())
        assert observer.kind_posterior == pytest.approx([shown[:2].sum(), shown[2].sum()] / shown.sum())
        assert observer.posterior[3] == 0


@pytest.mark.parametrize("seed", range(3))
def test_step_likelihoods_are_what_bayes_rule_applied_to_the_predicted_goals(seed):
    rng, model = np.random.default_rng(seed), modes()
    observer, joint = GoalFilter(None, PRIOR, Given(model)), np.outer(MODE_PRIOR, PRIOR)
    assert observer.step_likelihoods.tolist() == [1, 1, 1, 1]
    for _ in range(4):
        update = random_update(rng)
        observer.update([update], "somewhere")
        predicted = forward(joint, dataclasses.replace(update, log_likelihood=np.zeros(SHAPE)), model)
        joint = forward(joint, update, model)
        expected = joint.sum(axis=0)[:3] / predicted.sum(axis=0)[:3]
        assert observer.step_likelihoods[:3] == pytest.approx(expected)
        assert 0 < observer.step_likelihoods[3] < np.inf  # The prior rules this goal out.


def test_a_weight_recovers_from_any_depth():
    observer = GoalFilter(None, PRIOR, Given(modes(goal_switch=0)))
    for favourite in (0, 1):
        observer.update([FilterUpdate(np.tile(5000.0 * np.eye(4)[favourite], (3, 1)))], "somewhere")
        assert observer.posterior.argmax() == favourite
        assert observer.posterior[:3].min() > 0


@pytest.mark.parametrize(
    ("update", "message"),
    [
        (FilterUpdate(np.zeros((3, 3))), r"shape \(3, 3\), where \(3, 4\)"),
        (FilterUpdate(np.zeros(SHAPE), mode_changes=np.zeros((1, 4))), r"shape \(1, 4\)"),
        (FilterUpdate(np.where(np.eye(*SHAPE), np.nan, 0)), "Given gave NaN"),
        (FilterUpdate(np.full(SHAPE, -np.inf)), "ruled out every goal"),
    ],
)
def test_a_faulty_likelihood_changes_nothing(update, message):
    observer = GoalFilter(None, PRIOR, Given(modes()))
    with pytest.raises(SipsGymError, match=message):
        observer.update([random_update(np.random.default_rng(0)), update], "somewhere")
    assert observer.posterior.tolist() == PRIOR.tolist()


class NamesItsGoal(ActionLikelihood):
    modes = Modes(prior=[1], has_goal=[True], goal_switch=0.1)

    def log_likelihoods(self, state, action):
        return np.where(np.arange(4) == action, 0, -np.inf)[None]


@pytest.mark.parametrize(
    ("steps", "time"),
    [([(None, "here")], 1), ([(None, None), (1, "here")], 2), ([(..., "here")], 6), ([(0, None)], 0)],
)
def test_an_unseen_step_is_no_evidence_but_the_goal_may_change_in_it(steps, time):
    observer = GoalFilter(None, PRIOR, NamesItsGoal())
    observer.reset("here")
    for action, state in [(0, "here"), *steps]:
        observer.update(action, state)
    assert observer.posterior == pytest.approx(0.9**time * np.eye(4)[0] + (1 - 0.9**time) * PRIOR)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"prior": [0.9, 0.9]}, "sum to 1"),
        ({"has_goal": [True]}, "one entry for each of the 2 modes"),
        ({"goal_switch": 3}, "goal_switch"),
        ({"changes": [(0, 7, 0.1)]}, "no change between two of the 2 modes"),
    ],
)
def test_modes_that_are_no_markov_chain_are_refused(settings, message):
    with pytest.raises(SipsGymError, match=message):
        Modes(**{"prior": [0.5, 0.5], "has_goal": [True, False]} | settings)


def test_an_update_can_be_given_again_with_new_numbers():
    rng = np.random.default_rng(0)
    reusing, fresh = (GoalFilter(None, PRIOR, Given(modes())) for _ in range(2))
    reused = FilterUpdate(np.empty(SHAPE))
    for _ in range(3):
        update = FilterUpdate(rng.normal(size=SHAPE), rng.random())
        reused.log_likelihood[:], reused.duration = update.log_likelihood, update.duration
        reusing.update([reused], "somewhere")
        fresh.update([update], "somewhere")
        assert reusing.posterior.tolist() == fresh.posterior.tolist()
    with pytest.raises(SipsGymError, match="shape"):
        GoalFilter(None, np.array([0.5, 0.5]), Given(modes())).update([reused], "somewhere")


def test_odds_weigh_the_goals_but_are_no_part_of_the_steps_probability():
    rng = np.random.default_rng(0)
    log_likelihood, odds = rng.normal(size=SHAPE), rng.random(SHAPE)
    observer = GoalFilter(None, PRIOR, Given(modes()))
    observer.update([FilterUpdate(log_likelihood, odds=odds)], "somewhere")
    joint = forward(np.outer(MODE_PRIOR, PRIOR), FilterUpdate(log_likelihood), modes())
    weighed = joint * odds
    assert observer.log_probability == pytest.approx(np.log(joint.sum()))
    assert observer.posterior == pytest.approx(weighed.sum(axis=0) / weighed.sum())


def test_later_switches_move_weight_to_the_prior_and_keep_each_mode():
    log_likelihood, switches = np.random.default_rng(0).normal(size=SHAPE), np.array([0.5, 0.0, 0.2, 1.0])
    observer = GoalFilter(None, PRIOR, Given(modes()))
    observer.update([FilterUpdate(log_likelihood, later_switches=switches)], "somewhere")
    joint = forward(np.outer(MODE_PRIOR, PRIOR), FilterUpdate(log_likelihood), modes())
    later = joint / joint.sum() @ (np.diag(1 - switches) + np.outer(switches, PRIOR))
    assert observer.posterior == pytest.approx(later.sum(axis=0))
    assert observer.no_goal_probability == pytest.approx(joint[2].sum() / joint.sum())
