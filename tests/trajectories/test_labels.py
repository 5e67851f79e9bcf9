import json

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentModel, OneStepActor, SipsGymWarning
from sips_gym.baselines import OptimalAgent
from sips_gym.experiments import EnvRecipe, TrainedPolicy, generate, infer_trajectories, read_trajectories
from sips_gym.experiments.cases import EpisodeCase
from sips_gym.fitting.examples import read_examples
from sips_gym.trajectories.episode import play_back
from tests.trajectories.samples import HALL, LAKE, RIGHT, by_cell, lines_of, steer

TAXI = next(name for name in gym.registry if name.startswith("Taxi-"))


def labels(file):
    return [(episode.goal, episode.goal_name) for episode in file.episodes]


@pytest.mark.filterwarnings("ignore:in some episodes")
@pytest.mark.parametrize("env_id", ["BabyAI-OpenTwoDoors-v0", "BabyAI-GoToSeqS5R2-v0", "BabyAI-GoToLocal-v0"])
def test_a_label_is_the_mission_or_unknown(path, env_id):
    pytest.importorskip("minigrid")
    file = generate(path, EnvRecipe(env_id, max_steps=2), lambda _: 0, episodes=8, jobs=1)
    env = file.make()
    for episode in file.episodes:
        mission = env.reset(seed=episode.seed)[0]["mission"].replace(" a ", " the ")
        is_single = " and " not in mission and " then " not in mission and " after " not in mission
        assert episode.goal_name == (mission if is_single else None)


def test_an_agent_that_switches_goal_has_no_label(path):
    fickle = AgentModel([OneStepActor()], goal_switch=1)
    with pytest.warns(SipsGymWarning, match="changes on the way"):
        file = generate(path, EnvRecipe("sips_gym/Taxi-v0", max_steps=12), fickle, episodes=3, jobs=1)
    assert labels(file) == [(None, None)] * 3


def test_a_goal_that_changes_is_unknown_and_a_planner_follows_it(path):
    with pytest.warns(SipsGymWarning, match="recorded as unknown"):
        file = generate(path, gym.make(TAXI, fickle_passenger=True), OptimalAgent(), episodes=12, jobs=1)
    for episode in file.episodes:
        moments = list(play_back(file.make(), episode))
        destinations = {moment.observation % 4 for moment in moments}
        assert episode.goal == (destinations.pop() if len(destinations) == 1 else None)
        assert (episode.outcome, moments[-1].reward) == ("reached", 20)
    assert 0 < labels(file).count((None, None)) < 12


def test_a_goal_is_not_put_on_an_agent_that_follows_the_envs_own(path):
    with pytest.warns(SipsGymWarning, match="cannot be given the goal 1"):
        file = generate(path, EnvRecipe(TAXI, max_steps=1), lambda _: 0, goal=1, episodes=12, jobs=1)
    destinations = [file.make().reset(seed=episode.seed)[0] % 4 for episode in file.episodes]
    assert [episode.goal for episode in file.episodes] == [1 if d == 1 else None for d in destinations]


def test_among_a_users_candidates_a_bot_has_the_envs_goal_or_the_one_that_the_user_names(tmp_path):
    def found(name, bot, **arguments):
        (episode,) = generate(tmp_path / name, LAKE, bot, episodes=1, jobs=1, **arguments).episodes
        return episode.goal, episode.outcome

    assert found("a", by_cell, goals=[3, 15]) == (1, "reached")
    assert found("b", by_cell, goals=[3, 12]) == (None, "terminated")
    assert found("c", lambda _: RIGHT, goals=[3, 15], goal=0) == (0, "reached")


@pytest.mark.parametrize("env_id", ["MiniGrid-GoToObject-6x6-N2-v0", "MiniGrid-GoToDoor-5x5-v0"])
def test_an_episode_is_reached_only_if_the_env_rewarded_it(path, env_id):
    pytest.importorskip("minigrid")
    rng = np.random.default_rng()
    file = generate(path, EnvRecipe(env_id, max_steps=5), lambda _: rng.integers(7), episodes=60, jobs=1)
    rewarded = [list(play_back(file.make(), episode))[-1].reward > 0 for episode in file.episodes]
    assert [episode.outcome == "reached" for episode in file.episodes] == rewarded
    assert 0 < sum(rewarded) < 60


def test_under_other_candidates_a_label_is_found_again_or_is_unknown(tmp_path):
    generate(bot := tmp_path / "bot", LAKE, by_cell, goals=[3, 12], episodes=1, jobs=1)
    assert labels(read_trajectories(bot, goals={"near": 3, "far": 15})) == [(1, "far")]
    generate(planner := tmp_path / "planner", LAKE, goals=[3, 8], episodes=2, jobs=1)
    assert labels(read_trajectories(planner, goals=[8, 15])) == [(None, None), (0, "state 8")]
    assert [found.posteriors.shape[1] for found in infer_trajectories(planner, goals=[1, 8, 15])] == [3, 3]


def test_a_bot_in_a_pddl_env_has_the_goal_that_it_is_shown(path):
    recipe = EnvRecipe(HALL.id, {**HALL.kwargs, "show_goal": True}, max_steps=1)
    file = generate(path, recipe, lambda observation: observation[-3:].argmax(), episodes=3, jobs=1)
    names = file.make().unwrapped.action_names
    assert [(e.goal, e.actions) for e in file.episodes] == [(goal, (names[goal],)) for goal in range(3)]


@pytest.mark.parametrize(
    ("name", "package"), [("AssistForaging", "lbforaging"), ("AssistNewWords", "gymnasium")]
)
def test_a_helpers_episodes_have_the_principals_goal_among_candidates_that_change(path, name, package):
    pytest.importorskip(package)
    generate(path, f"sips_gym/{name}-v0", lambda _: 0, episodes=3, jobs=1)
    found = [(each.episode.goal, each.posteriors[-1].argmax()) for each in infer_trajectories(path)]
    assert found == [(0, 0), (1, 1), (2, 2)]


class EndOnSuccess(gym.Wrapper):
    def step(self, action):
        *result, truncated, info = self.env.step(action)
        return *result, truncated or info["success"], info


def test_a_goal_that_is_redrawn_in_the_last_step_is_still_the_label(tmp_path):
    pytest.importorskip("gymnasium_robotics")
    env = gym.make("PointMaze_Open_Diverse_G-v3", continuing_task=True, reset_target=True)
    file = generate(tmp_path / "a", env, TrainedPolicy(steer, wrappers=[EndOnSuccess]), episodes=2, jobs=1)
    for episode in file.episodes:
        row, column = env.unwrapped.maze.cell_xy_to_rowcol(env.reset(seed=episode.seed)[0]["desired_goal"])
        assert (episode.outcome, episode.goal_name) == ("reached", f"row {row}, column {column}")
    steps = len(file.episodes[0].actions) + 1
    with pytest.warns(SipsGymWarning, match="changes on the way"):
        assert labels(generate(tmp_path / "b", env, steer, episodes=1, max_steps=steps, jobs=1)) == [
            (None, None)
        ]


def test_labels_follow_their_names_when_the_candidates_are_reordered(path):
    generate(path, LAKE, goals={"south": 8, "east": 3}, episodes=2, jobs=1)
    before = [found.posteriors for found in infer_trajectories(path)]
    assert labels(read_trajectories(path, goals={"east": 3, "south": 8})) == [(1, "south"), (0, "east")]
    path.write_text("".join(json.dumps(line, sort_keys=True) + "\n" for line in lines_of(path)))
    assert labels(read_trajectories(path)) == [(1, "south"), (0, "east")]
    for found, rows in zip(infer_trajectories(path), before, strict=True):
        np.testing.assert_allclose(found.posteriors[:, ::-1], rows, atol=0.05)
    resumed = generate(path, LAKE, goals={"south": 8, "east": 3}, episodes=3, jobs=1)
    assert labels(resumed) == [(0, "south"), (1, "east"), (0, "south")]


def test_labels_follow_their_names_in_a_list_that_was_reordered(path):
    generate(path, LAKE, goals=[8, 3], episodes=2, jobs=1)
    path.write_text(path.read_text().replace("[8, 3]", "[3, 8]"))
    assert [found.episode.goal for found in infer_trajectories(path)] == [1, 0]
    assert [example.goal for example in read_examples(path)] == [1, 0]
    assert [case.goal for case in EpisodeCase.all_of(read_trajectories(path))] == [1, 0]
