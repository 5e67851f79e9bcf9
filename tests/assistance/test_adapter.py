import pickle

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    AgentPolicy,
    CollapsedSIPS,
    GoalInferenceWrapper,
    ParticleSIPS,
    SipsGymError,
    make_observer,
)
from sips_gym.agents.stuck_actor import StuckActor
from sips_gym.assistance import make_helper_env
from sips_gym.wrappers.adapters.registry import adapt
from tests.assistance.envs.samples import BLOCKS, DOORS, FORAGING, Script, at_random, kitchen, play

OBSERVERS = ["sips", "sips-paper", "birl", "prp"]


@pytest.mark.parametrize("observer", OBSERVERS)
def test_a_helpers_move_alone_leaves_the_posterior_unchanged(observer):
    env = GoalInferenceWrapper(
        kitchen("cook", principal_actions=("fetch", "chop", "cook")), observer=observer
    )
    env.reset(seed=0, options={"goal": 0})
    env.step(0)
    before = env.step(0)[-1]["goal_posterior"]
    *_, info = env.step(env.unwrapped.action_index("(cook soup)"))
    assert len(env.unwrapped.turns) == 1
    assert before[0] > 0.5
    assert info["goal_posterior"].tolist() == before.tolist()


def test_the_principal_is_judged_in_the_state_that_the_helper_left():
    env = GoalInferenceWrapper(kitchen(principal=Script("(fetch stew)")))
    bare = env.unwrapped
    env.reset(seed=0)
    posterior = env.step(bare.action_index("(prepare soup)"))[-1]["goal_posterior"]
    (_, helped), (move, after) = bare.turns
    fresh = make_observer(bare.principal_role.world)
    fresh.reset(bare.principal_role.view(helped))
    fresh.update(move, bare.principal_role.view(after))
    assert posterior[1] > 0.7
    np.testing.assert_allclose(posterior, fresh.posterior)


def test_plans_are_made_again_after_the_helper_has_changed_the_state():
    env = GoalInferenceWrapper(kitchen(principal=Script("(fetch soup)", "(fetch stew)", "(cook soup)")))
    env.reset(options={"goal": 1})
    env.step(0)
    names = env.unwrapped.world.action_names
    assert names[env.predicted_plans(0)[0][0].action] == "(chop soup)"
    env.step(env.unwrapped.action_index("(prepare soup)"))
    assert names[env.predicted_plans(0)[0][0].action] == "(cook soup)"


def test_a_move_that_the_principal_cannot_notice_changes_no_posterior():
    env = GoalInferenceWrapper(kitchen())
    hum = env.unwrapped.action_index("(hum)")
    quiet, humming = (play(env, lambda *_, action=action: action, seed=0) for action in (0, hum))
    assert [r[-1]["goal_posterior"].tolist() for r in quiet] == [
        r[-1]["goal_posterior"].tolist() for r in humming
    ]


@pytest.mark.parametrize("env_id", [DOORS, BLOCKS])
@pytest.mark.parametrize("knows", ["nothing", "sips", "birl"])
def test_the_true_goal_reaches_the_policy_only_through_the_principals_moves(env_id, knows):
    source, moves = gym.make(env_id).unwrapped, []
    source.reset(seed=0)
    for _ in range(4):
        source.step(0)
        moves.append(source.world.action_names[source.turns[1][0]])

    seen = []
    for goal in range(len(source.goal_names)):
        env, choose = make_helper_env(env_id, knows, principal=Script(*moves)), at_random(0)
        results = [env.reset(seed=0, options={"goal": goal})]
        for _ in moves:
            results.append(env.step(choose(None, results[-1][-1])))
        assert {result[-1].pop("true_goal") for result in results} == {goal}
        seen.append(results)
    np.testing.assert_equal(seen[1:], seen[:-1])


def test_the_observer_can_have_other_candidates():
    env = GoalInferenceWrapper(kitchen(), ["(chopped stew)", "(or (cooked soup) (humming))", "(cooked stew)"])
    assert play(env, seed=0, options={"goal": 0})[-1][-1]["goal_posterior"].argmax() == 1


def test_an_agent_cannot_act_as_the_helper():
    env = kitchen()
    policy = AgentPolicy(env)
    policy.reset(0, env.reset(seed=0)[0])
    with pytest.raises(SipsGymError, match="principal="):
        policy.predict(None)


def test_the_envs_goal_is_no_index_into_other_candidates():
    env = kitchen()
    info = env.reset(options={"goal": 1})[1]
    assert adapt(env, None, None).env_goal(info) == 1
    assert adapt(env, ["(chopped stew)"], None).env_goal(info) is None


@pytest.mark.parametrize("env_id", [BLOCKS, FORAGING])
def test_no_step_of_the_principal_is_lost_under_a_frame_skip(env_id):
    class Twice(gym.Wrapper):
        def step(self, action):
            self.env.step(action)
            return self.env.step(action)

    plain, skipping = GoalInferenceWrapper(gym.make(env_id)), GoalInferenceWrapper(Twice(gym.make(env_id)))
    plain.reset(seed=0), skipping.reset(seed=0)
    for _ in range(2):
        plain.step(0)
        assert plain.step(0)[-1]["goal_posterior"].tolist() == skipping.step(0)[-1]["goal_posterior"].tolist()


def test_a_key_that_the_helper_took_is_not_credited_to_the_principal():
    env = gym.make(DOORS).unwrapped
    state = env.world.initial
    for name in ("(go-to-key key1)", "(take key1)"):
        action = env.world.action_names.index(name)
        (state,) = (step.state for step in env.world.transitions(state) if step.action == action)
    heuristics, view = env.principal_role.world.heuristics(), env.principal_role.view(state)
    assert heuristics["optimistic"](view).tolist() == heuristics["h_ff"](view).tolist()


@pytest.mark.parametrize("observer", OBSERVERS)
@pytest.mark.parametrize("last", ["(--)", "(fetch stew)"])
def test_a_principal_that_carries_on_did_not_want_what_it_already_has(observer, last):
    cook = Script("(fetch soup)", "(chop soup)", "(cook soup)", last)
    settings = (
        ParticleSIPS(resample_threshold=0) if observer == "sips-paper" else observer
    )  # It keeps both goals.
    env = pickle.loads(pickle.dumps(GoalInferenceWrapper(kitchen(principal=cook), observer=settings)))
    env.reset(seed=0, options={"goal": 1})
    soup = [env.step(0)[-1]["goal_posterior"][0] for _ in range(4)]
    assert soup[2] > 0.8
    assert soup[3] < 0.01


def test_other_candidates_end_no_episode_and_so_outlast_being_passed():
    env = GoalInferenceWrapper(kitchen(), ["(chopped soup)", "(chopped stew)"])
    assert play(env, seed=0, options={"goal": 0})[-1][-1]["goal_posterior"][0] > 0.8


def test_a_principal_that_waits_for_its_helper_is_not_taken_to_be_stuck():
    env = GoalInferenceWrapper(kitchen(principal=Script("(fetch stew)", *["(--)"] * 8)))
    env.reset(seed=0)
    for _ in range(9):
        env.step(0)
    kinds = zip(CollapsedSIPS().agent.kinds, env.observer.kind_posterior, strict=True)
    assert sum(weight for kind, weight in kinds if isinstance(kind, StuckActor)) < 0.01
