import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from sips_gym import WAIT, OneStepActor, SipsGymError, cache
from sips_gym.assistance import AssistanceEnv, make_helper_env
from sips_gym.assistance.envs import errands
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from tests.assistance.envs.samples import BLOCKS, DOORS, Script, at_random, facts, kitchen, kitchen_task, play


def test_the_return_is_minus_the_principals_turns():
    assert [step[1:3] for step in play(kitchen(), seed=0)[1:]] == [(-1, False), (-1, False), (-1, True)]


def test_the_helper_moves_first_and_the_principal_replans():
    env = kitchen()
    env.reset(options={"goal": 0})
    assert not env.step(0)[2]
    assert env.step(env.action_index("(prepare soup)"))[1:3] == (-1, True)
    assert [env.world.action_names[action] for action, _ in env.turns] == ["(prepare soup)", "(cook soup)"]


def test_a_helper_that_finishes_the_job_costs_the_principal_no_turn():
    env = kitchen("cook", principal_actions=("fetch", "chop", "cook"))
    env.reset(options={"goal": 1})
    env.step(0), env.step(0)
    assert env.step(env.action_index("(cook stew)"))[1:3] == (0, True)


def test_an_action_that_does_not_apply_is_masked_and_changes_nothing():
    env = kitchen()
    env.reset(options={"goal": 0})
    env.step(env.action_index("(prepare stew)"))
    assert env.action_masks().tolist() == [True, False, False, True]
    _, _, terminated, _, info = env.step(env.action_index("(prepare soup)"))
    assert info["invalid_action"]
    assert not terminated
    assert not env.step(WAIT)[-1]["invalid_action"]


@pytest.mark.parametrize(
    ("actions", "names"),
    [
        ("HUM", ["(hum)"]),
        (["stew"], ["(fetch stew)", "(chop stew)", "(cook stew)", "(prepare stew)"]),
        (lambda label: label == ("chop", "soup"), ["(chop soup)"]),
    ],
)
def test_actions_are_selected_by_schema_object_or_function(actions, names):
    env = kitchen(actions)
    assert env.action_names == ("(--)", *names)
    assert len(env.principal_role.actions) == len(env.world.action_names) - len(names)


def test_the_observation_shows_the_principals_move_and_the_goal_only_on_request():
    for show_goal, extra in [(False, set()), (True, {"goal: (cooked stew)"})]:
        env = kitchen(show_goal=show_goal)
        env.reset(options={"goal": 1})
        shown = {env.observation_names[index] for index in np.flatnonzero(env.step(0)[0])}
        assert shown == {"(fetched stew)", "principal did (fetch stew)", *extra}


def test_the_relevant_part_leaves_out_what_cannot_matter_to_it():
    env = kitchen()
    env.reset(seed=0)
    env.step(env.action_index("(hum)"))
    env.step(env.action_index("(prepare soup)"))
    hidden = facts(env).atoms - env.world.decode(env.principal_role.view(env.state)).atoms
    assert hidden == {("humming",), ("tired",)}


@pytest.mark.parametrize(
    "principal", [OneStepActor(temperature=0.5), OptimalAgent(), BoltzmannAgent(rationality=5)]
)
def test_any_agent_can_be_the_principal(principal):
    assert play(gym.make(BLOCKS, words=["tea", "eat"], principal=principal, max_episode_steps=200), seed=0)[
        -1
    ][2]


def test_scrambling_varies_the_start_and_never_meets_a_goal():
    env, starts = kitchen(scramble=4), set()
    for seed in range(50):
        env.reset(seed=seed)
        starts.add(facts(env).atoms)
    assert len(starts) > 5
    assert not any(atom[0] == "cooked" for atoms in starts for atom in atoms)


@pytest.mark.parametrize("env_id", [DOORS, BLOCKS])
def test_no_test_start_is_a_training_start(env_id):
    starts = []
    for env in (gym.make(env_id).unwrapped, gym.make(env_id, split="test").unwrapped):
        env.reset(seed=0)
        starts.append({env.reset()[0].tobytes() for _ in range(300)})
    assert min(map(len, starts)) > 80
    assert starts[0].isdisjoint(starts[1])


@pytest.mark.parametrize("env_id", [DOORS, BLOCKS])
def test_the_start_says_nothing_about_the_goal(env_id):
    env = gym.make(env_id)
    for seed in range(5):
        first, second = (env.reset(seed=seed, options={"goal": goal})[0] for goal in (0, 1))
        assert (first == second).all()


@pytest.mark.parametrize("env_id", [DOORS, BLOCKS])
@pytest.mark.parametrize("knows", ["nothing", "random goal", "sips"])
def test_an_episode_replays_from_its_seed_in_copies(env_id, knows):
    env = make_helper_env(env_id, knows)
    expected = play(env, at_random(0), seed=3)
    for twin in (env, pickle.loads(pickle.dumps(env)), gym.make(env.spec)):
        assert data_equivalence(play(twin, at_random(0), seed=3), expected, exact=True)
    assert all(result[0] in env.observation_space for result in expected)


@pytest.mark.parametrize("env_id", [DOORS, BLOCKS])
def test_gymnasium_accepts_the_env(env_id):
    check_env(gym.make(env_id).unwrapped, skip_render_check=True, skip_close_check=True)


def test_a_wrapper_can_take_over_the_window():
    env = AssistanceEnv(kitchen_task(render_mode="human"), "hum")
    env.render_mode = "rgb_array"
    env.reset(seed=0)
    assert env.render().ndim == 3


def test_solo_gives_the_learner_the_principals_part():
    env = kitchen(principal=Script())
    solo = env.solo()
    observation, _ = solo.reset(options={"goal": 1})
    assert observation[-2:].tolist() == [0, 1]
    ends = [solo.step(solo.action_index(f"({name} stew)"))[2] for name in ("fetch", "chop", "cook")]
    assert ends == [False, False, True]
    assert env.state == env.world.initial


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: kitchen("prepar"), "did you mean 'prepare'"),
        (lambda: kitchen(3), "names of schemas"),
        (lambda: kitchen([]), "helper is left with no action"),
        (lambda: kitchen(lambda label: True), "principal is left with no action"),
        (lambda: kitchen(split="tset"), "unknown split"),
        (lambda: kitchen(scramble=-1), "scramble"),
        (lambda: kitchen(principal="clever"), "a principal is"),
        (lambda: kitchen(split="train").reset(), "vary the starts"),
        (lambda: kitchen().reset(options={"gaol": 0}), "reset option"),
        (lambda: kitchen().step(4), "from 0 to 3"),
        (lambda: kitchen().step("(hum)"), "whole number"),
        (lambda: kitchen().action_index("(cook soup)"), "not one of the helper's"),
        (lambda: AssistanceEnv("domain.pddl", "hum"), "must be a PDDLEnv"),
        (lambda: AssistanceEnv(kitchen_task(show_goal=True), "hum"), "shows the goal"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()


def test_turns_left_counts_on_the_best_help_that_is_still_possible():
    env = kitchen()
    env.reset(seed=0, options={"goal": 0})
    assert env.turns_left() == pytest.approx(1, abs=0.01)  # The helper prepares the soup, and the cook cooks.
    env.step(env.action_index("(prepare stew)"))
    assert env.turns_left() == 2
    solo = env.solo()
    solo.reset(seed=0)
    assert solo.turns_left() == 3


def test_turns_left_is_the_same_when_memory_runs_out(monkeypatch):
    def estimates():
        env = gym.make(DOORS).unwrapped
        env.reset(seed=0)
        return [(env.step(0), env.turns_left())[1] for _ in range(3)]

    usual = estimates()
    cache.forget()
    monkeypatch.setattr(errands, "largest_item", lambda: 0)
    assert estimates() == usual
