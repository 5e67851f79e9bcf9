import copy
import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from sips_gym import WAIT, GoalInferenceWrapper, PDDLEnv, SipsGymError, SipsGymWarning
from sips_gym.pddl.interpreter import Interpreter
from sips_gym.pddl.syntax import spell
from tests.pddl.grounding.random_tasks import random_texts
from tests.pddl.reader_samples import DOMAIN, GOALS, PROBLEM
from tests.planning.compiled.walks import OUR_ENVS


@pytest.fixture
def env():
    env = PDDLEnv(DOMAIN, PROBLEM, GOALS, goal_names=["fetch", "deliver", "lift"], show_goal=True)
    env.reset(seed=0, options={"goal": "lift"})
    return env


def assert_shows(env, observation, state):
    shown = dict(zip(env.observation_names, observation.tolist(), strict=True))
    atoms, values = {spell(a) for a in state.atoms}, {spell(f): v for f, v in state.values.items()}
    assert observation in env.observation_space
    for name, value in shown.items():
        if not name.startswith("(= "):
            assert value == np.float32(values.get(name, name in atoms)), name


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
@pytest.mark.parametrize("seed", range(30))
def test_steps_follow_the_interpreter(seed):
    env = OUR_ENVS[seed]() if seed < len(OUR_ENVS) else PDDLEnv(*random_texts(seed))
    rng, task, state = np.random.default_rng(seed), env.world.task, env.problem.initial
    _, info = env.reset(seed=seed)
    for _ in range(12):
        successors = Interpreter(env.problem, state).successors()
        assert info["action_mask"].tolist() == [label in successors for label in task.actions]
        weights = info["action_mask"] + 0.05
        action = rng.choice(len(weights), p=weights / weights.sum())
        observation, reward, terminated, truncated, info = env.step(action)
        outcomes = successors.get(task.actions[action], [(1, 0, state)])
        state = env.world.decode(env.state)
        assert (pytest.approx(info["action_cost"]), state) in [(cost, after) for _, cost, after in outcomes]
        assert info["invalid_action"] == (task.actions[action] not in successors)
        reached = Interpreter(env.problem, state).holds(task.goals[info["true_goal"]].formula)
        assert (reward, terminated, truncated) == (reached, reached, False)
        assert_shows(env, observation, state)


def test_outcomes_come_at_their_probabilities():
    env = PDDLEnv(
        """(define (domain dice) (:predicates (a) (b) (c))
           (:action roll :effect (probabilistic 0.6 (and (a) (probabilistic 1/3 (b))) 0.1 (c))))""",
        "(define (problem p) (:init) (:goal (c)))",
    )
    env.reset(seed=0)
    rolls = [(env.reset(), env.step(0)[0])[1] for _ in range(4000)]
    assert np.mean(rolls, axis=0) == pytest.approx([0.6, 0.2, 0.1], abs=0.025)


def test_waiting_and_invalid_actions_leave_the_state(env):
    start = env.state
    for name, invalid in (("(--)", False), ("(walk attic hall)", True)):
        info = env.step(env.action_index(name))[-1]
        assert (env.state, env.last_action, info["invalid_action"]) == (start, WAIT, invalid)


def test_the_goal_shows_only_on_request(env):
    assert env.step(WAIT)[0][-3:].tolist() == [0, 0, 1]
    hidden = PDDLEnv(DOMAIN, PROBLEM, GOALS)
    resets = [hidden.reset(seed=seed) for seed in range(20)]
    assert {info["true_goal"] for _, info in resets} == {0, 1, 2}
    assert len({observation.tobytes() for observation, _ in resets}) == 1


def test_an_episode_can_start_from_a_saved_state(env):
    observation, *_, info = env.step(env.action_index("(WALK hall attic)"))
    again, same = env.reset(options={"state": env.state, "goal": 2})
    assert np.array_equal(again, observation)
    assert np.array_equal(same["action_mask"], info["action_mask"])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_are_independent_and_share_the_random_state(env, clone):
    env.step(env.action_index("(walk hall attic)"))
    twin, start, take = clone(env), env.state, env.action_index("(take crate attic)")
    observations = [env.step(take)[0].tolist() for _ in range(5)]
    assert twin.state == start != env.state
    assert [twin.step(take)[0].tolist() for _ in range(5)] == observations


def test_it_passes_gymnasiums_checker(env):
    check_env(env, skip_render_check=True)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda env: env.step(-1), "no action -1"),
        (lambda env: env.step(env.action_space.n), "ids run from 0"),
        (lambda env: env.step("(drop-all)"), "see action_index"),
        (lambda env: env.step(0.0), "whole number"),
        (lambda env: env.action_index("(walk hall cellar)"), "can never apply"),
        (lambda env: env.action_index("(wolk hall attic)"), "did you mean 'walk'"),
        (lambda env: env.reset(options={"gaol": 0}), "did you mean 'goal'"),
        (lambda env: env.reset(options={"goal": 3}), "from 0 to 2"),
        (lambda env: env.reset(options={"state": b"short"}), "not a state of this task"),
        (lambda env: PDDLEnv(DOMAIN, PROBLEM, goal_names=["a", "b"]), "but 2 names"),
        (lambda env: PDDLEnv(DOMAIN, PROBLEM, render_mode="rgb"), "unknown render mode"),
        (lambda env: PDDLEnv(DOMAIN, PROBLEM.replace("(inside hall)", ""), strict=True), "can ever apply"),
    ],
)
def test_mistakes_are_named(env, mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake(env)


@pytest.mark.parametrize("observer", ["sips", "sips-paper", "birl", "prp"])
def test_a_problem_in_which_no_action_can_apply_loads_and_steps(observer):
    with pytest.warns(SipsGymWarning, match="can only wait"):
        stuck = PDDLEnv(DOMAIN, PROBLEM.replace("(inside hall)", ""), ["(inside hall)", "(inside attic)"])
    env = GoalInferenceWrapper(stuck, observer=observer)
    before, _ = env.reset(seed=0)
    after, _, terminated, _, info = env.step(env.action_space.sample())
    assert after.tolist() == before.tolist()
    assert not terminated
    assert info["goal_posterior"].tolist() == pytest.approx([0.5, 0.5])


def test_numbers_too_large_for_float32_stay_in_the_observation_space():
    env = PDDLEnv(
        "(define (domain d) (:functions (n)) (:action square :effect (scale-up (n) (n))))",
        "(define (problem p) (:init (= (n) 1e30)) (:goal (< (n) 0)))",
    )
    env.reset(seed=0)
    assert all(env.step(0)[0] in env.observation_space for _ in range(6))


@pytest.mark.parametrize("names", ["abc", [1, 2, 3], {"a", "b", "c"}, 3])
def test_goal_names_are_a_list_of_strings(names):
    with pytest.raises(SipsGymError, match="goal_names must be a list of strings"):
        PDDLEnv(DOMAIN, PROBLEM, GOALS, goal_names=names)


def test_limits_are_settings():
    with pytest.raises(SipsGymError, match=r"limits must be a sips_gym\.Limits"):
        PDDLEnv(DOMAIN, PROBLEM, GOALS, limits={"nesting": 5})
