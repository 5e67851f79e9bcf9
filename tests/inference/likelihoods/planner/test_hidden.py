import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    WAIT,
    AgentModel,
    CollapsedSIPS,
    GoalInferenceWrapper,
    OneStepActor,
    SipsGymError,
    infer_goals,
    make_observer,
)
from sips_gym.inference import bridges
from sips_gym.inference.evidence import GAP_GOES_ON
from sips_gym.planning.search import Search
from tests.inference import tiny
from tests.inference.sample.exact import grid_task
from tests.inference.tiny import LEFT, RIGHT, posteriors

ACTOR = CollapsedSIPS(agent=OneStepActor())
CELLS = 7


def exact_posterior(world, evidence):
    """The forward algorithm with a matrix for each action. A gap is a geometric series."""
    likelihoods = []
    for goal in range(len(world.goal_names)):
        moves = {action: np.zeros((CELLS, CELLS)) for action in (WAIT, LEFT, RIGHT, 2)}
        for cell in range(CELLS):
            for probability, action, there, _ in tiny.exact_steps(world, ACTOR.agent, cell, goal, ()):
                moves[action][cell, there] += probability
        moves[None] = sum(moves.values())
        moves[...] = (1 - GAP_GOES_ON) * np.linalg.inv(np.eye(CELLS) - GAP_GOES_ON * moves[None])
        belief = np.eye(CELLS)[world.start]
        for action, state in evidence:
            belief = belief @ moves[action] * (1 if state is None else np.eye(CELLS)[state])
        likelihoods.append(belief.sum())
    return np.array(likelihoods) / sum(likelihoods)


@pytest.mark.parametrize("world", [tiny.Ring(), tiny.Ice()])
@pytest.mark.parametrize(
    "evidence",
    [
        [(None, None), (RIGHT, 4), (RIGHT, 5)],
        [(None, None), (None, None), (LEFT, None), (WAIT, None)],
        [(None, 3), (None, 4), (None, 4)],
        [(RIGHT, None), (RIGHT, None), (None, 3)],
        [(..., 5), (LEFT, 4)],
        [(..., None), (LEFT, None), (..., None), (None, None), (RIGHT, 3)],
        [(..., None), (..., 2)],
    ],
)
def test_it_gives_the_exact_posterior_on_a_tiny_world(world, evidence):
    found = posteriors(make_observer(world, ACTOR), world.start, evidence)
    np.testing.assert_allclose(found[-1], exact_posterior(world, evidence), atol=2e-3)


def test_it_is_exact_for_an_agent_that_changes_kind():
    world = tiny.Ice()
    model = AgentModel([OneStepActor(temperature=0.3), OneStepActor(temperature=3)], [1, 2], kind_switch=0.4)
    evidence = [(None, None), (RIGHT, None), (None, None), (RIGHT, None), (None, 5)]
    fits = [
        lambda *step, seen=seen: all(s in (None, t) for s, t in zip(seen, step, strict=True))
        for seen in evidence
    ]
    expected = tiny.marginal(tiny.exact_belief(world, model, [1 / 3] * 3, fits), 0, 3)
    found = posteriors(make_observer(world, CollapsedSIPS(agent=model)), world.start, evidence)
    np.testing.assert_allclose(found[-1], expected, atol=2e-3)


def optimal_steps(world, goal):
    graph = world.new_state_graph()
    _, plan = Search(graph).solve(world.initial, goal, graph.table("h_add"), 10_000)
    return [(step.action, step.state) for step in plan]


@pytest.fixture(scope="module")
def intrusion():
    world = gym.make("sips_gym/IntrusionDetection-v0").unwrapped.world
    return world, optimal_steps(world, 3)


def test_half_of_a_step_is_as_good_as_all_of_it_where_the_rest_follows(intrusion):
    world, steps = intrusion
    halves = [(action, None) if number % 2 else (None, state) for number, (action, state) in enumerate(steps)]
    whole, found = (posteriors(make_observer(world), world.initial, seen) for seen in (steps, halves))
    np.testing.assert_array_equal(found, whole)


def test_a_bare_gap_changes_nothing(intrusion):
    world, steps = intrusion
    found = posteriors(make_observer(world), world.initial, [*steps[:3], (..., None)])
    np.testing.assert_array_equal(found[-1], found[-2])


def test_a_gap_that_no_beam_could_cross_is_bridged(intrusion):
    world, steps = intrusion
    assert posteriors(make_observer(world), world.initial, [(..., steps[-1][1])])[-1, 3] > 0.8


def test_actions_alone_survive_many_unseen_steps(intrusion):
    world, steps = intrusion
    seen = [(None if number % 3 == 0 else action, None) for number, (action, _) in enumerate(steps)]
    assert posteriors(make_observer(world), world.initial, seen)[-1, 3] > 0.8


def test_what_is_cached_does_not_change_the_posterior(intrusion):
    world, steps = intrusion
    seen = [(None, None), (None, None), (steps[2][0], None), (..., None), steps[6]]
    observer = make_observer(world)
    posteriors(observer, world.initial, optimal_steps(world, 0))
    forgetful = make_observer(world, CollapsedSIPS(cache_mb=0))
    np.testing.assert_array_equal(*(posteriors(each, world.initial, seen) for each in (observer, forgetful)))


def test_with_no_path_found_the_goals_that_came_nearer_are_favoured(intrusion, monkeypatch):
    world, steps = intrusion
    monkeypatch.setattr(bridges.Bridges, "find", lambda *_: None)
    assert posteriors(make_observer(world), world.initial, [(..., steps[-1][1])])[-1].argmax() == 3


def test_a_state_that_cannot_follow_says_nothing():
    found = posteriors(make_observer(tiny.Ring(), ACTOR), 2, [(None, 5), (RIGHT, 6)])
    np.testing.assert_allclose(found[1], found[0])
    np.testing.assert_allclose(found[2], posteriors(make_observer(tiny.Ring(), ACTOR), 5, [(RIGHT, 6)])[1])


def test_a_plan_may_hold_gaps_and_states():
    task = grid_task(10, 1, "c30", ["c00", "c90"])
    found = infer_goals(*task, [..., "(move c70 c80)"])
    np.testing.assert_array_equal(infer_goals(*task, "...\n(move c70 c80)"), found)
    assert found[-1, 1] > 0.9
    assert infer_goals(*task, ["...", "(:state (at c10))", "(move c10 c00)"])[-1, 0] > 0.9
    with pytest.raises(SipsGymError, match=r"action 2: \(at c99\) cannot come true"):
        infer_goals(*task, ["?", "(:state (at c99))"])


def test_it_bridges_a_gap_in_minigrid():
    pytest.importorskip("minigrid")
    env = GoalInferenceWrapper(gym.make("BabyAI-GoToLocal-v0"))
    env.reset(seed=1)
    world = env.observer.world
    start = env.adapter.state(None)
    graph = world.new_state_graph()
    plans = [
        Search(graph).solve(start, goal, graph.table("default"), 1000)[1]
        for goal in range(len(world.goal_names))
    ]
    goal = int(np.argmax(list(map(len, plans))))
    found = posteriors(make_observer(world), start, [(..., None), plans[goal][-1][:2]])
    assert found[-1].argmax() == goal


@pytest.mark.parametrize("observer", ["birl", "prp", "sips-paper"])
def test_other_observers_refuse_a_gap_of_unknown_length(observer):
    with pytest.raises(SipsGymError, match='observer="sips"'):
        posteriors(make_observer(tiny.Ring(), observer), 2, [(..., 3)])


def test_an_unseen_step_costs_no_goal_anything_however_far_behind_it_is(intrusion):
    world, steps = intrusion
    observer = make_observer(world, ACTOR)
    found = posteriors(observer, world.initial, [*steps[:-3], *[(None, None)] * 3])
    assert found[-4].min() < 1e-3
    np.testing.assert_allclose(found[-1], found[-4], rtol=1e-9)
