"""What every SIPS observer promises, whatever the agent does."""

import gymnasium as gym
import numpy as np
import pytest

import sips_gym
from sips_gym import AgentPolicy, GoalInferenceWrapper, ObservationNoise, PDDLEnv, SipsGymError

SETTINGS = {
    "sips": {},
    "sips-paper": {"observer": "sips-paper"},
    "sips-human": {"observer": "sips-human"},
    "noisy": {"noise": ObservationNoise(missing=0.2)},
}
every_observer = pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
PIT = """(define (domain pit) (:predicates (up) (down) (rich) (flying))
  (:action dig :precondition (up) :effect (rich))
  (:action jump :precondition (up) :effect (and (down) (not (up)))))"""
EDGE = "(define (problem edge) (:domain pit) (:init (up)) (:goal (rich)))"
FAILED_PLAN = ["(up)", "(up)", "(pickup key3)", "(up)", "(up)", "(right)", "(right)", "(unlock key3 up)"]


def assert_is_distribution(info):
    assert info["goal_posterior"].min() >= 0
    assert info["goal_posterior"].sum() == pytest.approx(1)
    assert 0 <= info["goal_entropy"] <= np.log(len(info["goal_posterior"])) + 1e-9


@pytest.mark.parametrize(
    "observer",
    ["sips", "sips-paper", "sips-human", sips_gym.ParticleSIPS(particles_per_goal=3, rejuvenation_moves=1)],
)
def test_a_thousand_random_steps(observer):
    env = GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0").unwrapped, observer=observer)
    env.reset(seed=0)
    for action in np.random.default_rng(0).integers(env.action_space.n, size=1000):
        assert_is_distribution(env.step(action)[-1])


@every_observer
@pytest.mark.parametrize("goals", [["(rich)", "(flying)", "(up)"], ["(flying)"], ["(up)", "(not (down))"]])
def test_dead_ends_unreachable_goals_and_goals_true_from_the_start(settings, goals):
    env = GoalInferenceWrapper(PDDLEnv(PIT, EDGE, goals), **settings)
    env.reset(seed=0)
    for action in ["(jump)", "(dig)", "(--)", "(jump)"]:
        assert_is_distribution(env.step(env.unwrapped.action_index(action))[-1])
    assert all(plan == [] for plan in env.predicted_plans(0).values())


@every_observer
def test_the_sampled_agents_goal_comes_out_on_top(settings):
    env = GoalInferenceWrapper(gym.make("sips_gym/DoorsKeysGems-v0"), **settings)
    policy = AgentPolicy(env, sips_gym.BoundedPlanner(heuristic="h_ff", persistence=8))
    for goal in range(3):
        observation, info = env.reset(seed=goal, options={"goal": goal})
        policy.reset(goal, observation)
        terminated = truncated = False
        while not terminated and not truncated:
            observation, _, terminated, truncated, info = env.step(policy.predict(observation)[0])
        assert terminated
        assert info["goal_posterior"].argmax() == goal


@every_observer
def test_predicted_plans_can_be_followed_and_asking_changes_nothing(settings):
    asked, quiet = (GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), **settings) for _ in range(2))
    for env in (asked, quiet):
        env.reset(seed=0)
    world, plans = asked.unwrapped.world, asked.predicted_plans()
    assert list(plans) == [0, 1, 2]
    for goal, plan in plans.items():
        state = asked.unwrapped.state
        for step in plan:
            assert step in world.transitions(state)
            state = step.state
        assert world.is_goal(state, goal)
    for step in plans[0]:
        asked.predicted_plans()
        np.testing.assert_array_equal(
            *(env.step(step.action)[-1]["goal_posterior"] for env in (asked, quiet))
        )


def test_diagnostics_show_a_failed_plan():
    bare = gym.make("sips_gym/DoorsKeysGems-v0", layout="dead-end")
    env = GoalInferenceWrapper(bare, diagnostics=["goal_unreachable", "kind_posterior"])
    env.reset(options={"goal": "blue gem"})
    infos = [env.step(bare.unwrapped.action_index(action))[-1] for action in FAILED_PLAN]
    assert [info["goal_unreachable"][2] for info in infos] == [0] * 7 + [1]
    assert infos[-1]["kind_posterior"].sum() == pytest.approx(1)


def test_a_step_that_no_goal_explains_has_a_low_log_probability():
    env = GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"))
    env.reset(seed=0)
    sensible = env.step(env.predicted_plans()[0][0].action)[-1]["step_log_probability"]
    assert env.step(sips_gym.WAIT)[-1]["step_log_probability"] < sensible - 1


@pytest.mark.parametrize(
    "prior", [[1, 0, 3], {"red gem": 1, "blue gem": 3}, lambda rng: "blue gem" if rng.random() < 0.75 else 0]
)
@pytest.mark.parametrize("observer", ["sips", "sips-paper"])
def test_the_prior_is_weights_or_a_sampling_function(prior, observer):
    env = GoalInferenceWrapper(gym.make("sips_gym/DoorsKeysGems-v0"), prior=prior, observer=observer)
    assert env.reset(seed=0)[1]["goal_posterior"] == pytest.approx([0.25, 0, 0.75], abs=0.01)
    assert env.step(0)[-1]["goal_posterior"][1] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observer": "sips-papre"}, "did you mean 'sips-paper'"),
        ({"observer": sips_gym.CollapsedSIPS}, "name or settings"),
        ({"observer": sips_gym.CollapsedSIPS(agent=sips_gym.OneStepActor(heuristic="hadd"))}, "'h_add'"),
        ({"prior": [1, 2]}, "2 weights, but there are 3 goals"),
        ({"prior": [1, -1, 1]}, "not negative"),
        ({"prior": "uniform"}, "weights or a function"),
        ({"noise": 0.1}, "ObservationNoise"),
        ({"seed": -1}, "seed"),
        ({"diagnostics": ["kinds"]}, "unknown diagnostic"),
    ],
)
def test_bad_options_are_refused_at_construction(options, message):
    with pytest.raises(SipsGymError, match=message):
        GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), **options)
