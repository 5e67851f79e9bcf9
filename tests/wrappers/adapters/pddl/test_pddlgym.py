import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from sips_gym import AgentPolicy, GoalInferenceWrapper, SipsGymError
from sips_gym.envs.pddlgym_env import PDDLGymEnv
from sips_gym.wrappers.adapters.registry import adapt
from tests.wrappers.adapters.support import replay, run

pddlgym = pytest.importorskip("pddlgym")
pytest.importorskip("minigrid")

from benchmarks.adapters import pddlgym_disagreements  # noqa: E402

BLOCKS = "PDDLEnvBlocks-v0"
SAMPLE = (
    "Baking Blocks Blocks_operator_actions Conditionalferry Depot Doors Elevator Gripper Hanoi Meetpass "
    "Minecraft Movie Newspapers Rearrangement Slidetile Sokoban Spannerlearning Travel Tsp Visit_all"
)


def first_problem(name):
    env = pddlgym.make(name)
    env.fix_problem_index(0)
    return env


@pytest.mark.parametrize("domain", SAMPLE.split())
def test_valid_actions_and_their_effects_agree(domain):
    assert pddlgym_disagreements(f"PDDLEnv{domain}-v0", steps=12, tried=2) == []


@pytest.mark.parametrize(
    "name",
    [
        BLOCKS,
        "PDDLEnvBlocks_operator_actions-v0",
        "PDDLEnvTireworld-v0",
        "PDDLEnvRiver-v0",
        "PDDLEnvNavigation2-v0",
    ],
)
def test_an_env_is_wrapped_as_it_is(name):
    env = GoalInferenceWrapper(pddlgym.make(name))
    env.action_space.seed(0)
    for seed in range(2):
        observation, _ = env.reset(seed=seed)
        for _ in range(10):
            observation, *_, info = env.step(env.action_space.sample(observation))
            assert info["goal_posterior"].shape == (8,)
            assert info["goal_posterior"] @ info["goal_mask"] == pytest.approx(1)


def test_a_subclass_with_its_own_observations_and_reset_is_wrapped_too():
    env = GoalInferenceWrapper(pddlgym.make("SearchAndRescueLevel1-v0"))
    policy, (observation, info) = AgentPolicy(env), env.reset(seed=0)
    policy.reset(0, observation)
    after, *_, later = env.step(policy.predict(observation)[0])
    assert dict(after)["robot0"] != dict(observation)["robot0"]
    assert not np.allclose(later["goal_posterior"], info["goal_posterior"])


def test_an_env_with_no_observation_space_takes_goals():
    source = first_problem("SearchAndRescueLevel1-v0")
    goals = [source.person_at("person0", "f5-5f"), "(robot-at robot0 f0-0f)"]
    env = GoalInferenceWrapper(source, goals)
    policy, (observation, _) = AgentPolicy(env, goals=goals), env.reset(seed=0)
    reward, info = run(env, policy, 0, observation)
    assert (reward, info["goal_posterior"].argmax()) == (1, 0)


@pytest.mark.parametrize("state", [None, lambda env, seen: dict(seen)["robot"]])
def test_a_posar_env_is_copied_and_the_hidden_person_is_no_evidence(state):
    source = pddlgym.make("SmallPOSARRadius0-v0")
    goals = [lambda seen, room=room: dict(seen)["robot"] == room for room in source.room_locs]
    env, found = GoalInferenceWrapper(source, goals, state=state), []
    for persons_room in (0, 4):
        source.fix_problem_index(persons_room)
        found.append(replay(env, [source.right, source.down]))
    assert found[0] == pytest.approx(found[1])
    assert source.room_locs[found[0][-1].argmax()] == (2, 2)


def test_a_posar_env_with_no_goals_is_refused_with_advice():
    with pytest.raises(SipsGymError, match="give goals= as functions of the observation"):
        GoalInferenceWrapper(pddlgym.make("POSARRadius1-v0"))


@pytest.mark.parametrize("convert", [False, True])
def test_the_problems_goal_is_found_among_distractors_of_its_form(convert):
    source = pddlgym.make(BLOCKS)
    env = GoalInferenceWrapper(PDDLGymEnv(source) if convert else source)
    adapter, policy, places = adapt(env), AgentPolicy(env), set()
    for seed in range(4):
        observation, info = env.reset(seed=seed)
        adapter.begin(observation)
        places.add(goal := adapter.env_goal(info))
        assert len(set(env.goal_names)) == 8
        assert len({name.count("(on ") for name in env.goal_names}) == 1
        reward, info = run(env, policy, goal, observation)
        assert (reward, info["goal_posterior"].argmax()) == (1, goal)
    assert len(places) > 1


def test_a_goal_with_no_permutation_gets_its_conjuncts_as_distractors():
    env = GoalInferenceWrapper(first_problem("PDDLEnvGripper-v0"))
    env.reset()
    assert len(set(env.goal_names)) == 8


def test_goals_are_formulas_or_literals():
    source = first_problem(BLOCKS)
    goal = source.reset()[0].goal
    env = GoalInferenceWrapper(source, [goal, goal.literals[0], goal.literals[1:], "(on a b)"])
    assert env.goal_names == (
        "(and (on d c) (on c b) (on b a))",
        "(on d c)",
        "(and (on b a) (on c b))",
        "(on a b)",
    )
    assert "goal_mask" not in env.reset()[1]


def test_a_goal_must_fit_some_problem():
    env = GoalInferenceWrapper(
        first_problem(BLOCKS), ["(on a b)", "(on e a)"], diagnostics="goal_unreachable"
    )
    assert env.reset()[1]["goal_unreachable"].tolist() == [0, 1]
    for goal, message in [("(on a z)", "z"), (7, "a goal is a formula")]:
        with pytest.raises(SipsGymError, match=message):
            GoalInferenceWrapper(pddlgym.make(BLOCKS), [goal])


def test_the_converted_env_follows_the_original():
    source, env, rng = pddlgym.make(BLOCKS), PDDLGymEnv(BLOCKS), np.random.default_rng(0)
    for problem in (0, 3):
        source.fix_problem_index(problem)
        state, _ = source.reset()
        literals = {literal.pddl_str(): literal for literal in source.action_space.all_ground_literals(state)}
        env.reset(options={"problem": problem})
        for _ in range(20):
            action = rng.choice(np.flatnonzero(env.action_masks()))
            observation, *_ = env.step(action)
            state, *_ = source.step(literals[env.action_names[action]])
            shown = {env.observation_names[n] for n in np.flatnonzero(observation)}
            assert shown == {literal.pddl_str() for literal in state.literals} | {f"problem {problem}"}


@pytest.mark.parametrize("name", [BLOCKS, "PDDLEnvTireworld-v0"])
def test_the_converted_env_is_a_proper_one(name):
    check_env(PDDLGymEnv(name), skip_render_check=True)
    env = GoalInferenceWrapper(PDDLGymEnv(name))
    twins = [env, pickle.loads(pickle.dumps(env)), gym.make(env.spec)]
    assert len({(twin.reset(seed=1)[0].tobytes(), twin.step(0)[0].tobytes()) for twin in twins}) == 1


def test_chance_in_the_converted_env_has_the_domains_odds():
    env = PDDLGymEnv("PDDLEnvTireworld-v0", [0])
    env.reset(seed=0)
    intact, move = env.observation_names.index("(not-flattire)"), int(env.action_masks().argmax())
    outcomes = [env.step(move)[0][intact] for _ in range(500) if env.reset()]
    assert np.mean(outcomes) == pytest.approx(0.2, abs=0.06)


def test_ppo_learns_on_the_converted_env():
    ppo = pytest.importorskip("stable_baselines3").PPO
    env = gym.wrappers.TimeLimit(PDDLGymEnv("PDDLEnvTsp_operator_actions-v0", [2]), 40)
    model = ppo("MlpPolicy", env, n_steps=256, n_epochs=4, learning_rate=3e-3, seed=0).learn(1500)
    lengths = model.get_env().envs[0].get_episode_lengths()
    assert np.mean(lengths[-30:]) < 0.7 * np.mean(lengths[:30])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["PDDLEnvBlock-v0"], "did you mean"),
        ([BLOCKS, [9]], "from 0 to 4"),
        ([BLOCKS, 2], "list"),
        ([3], "expected"),
        (["POSARRadius1-v0"], "to GoalInferenceWrapper as it is"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        PDDLGymEnv(*arguments)
