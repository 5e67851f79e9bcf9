import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    BoundedPlanner,
    OneStepActor,
    PDDLEnv,
    SipsGymError,
    SipsGymWarning,
    Transition,
    World,
    infer_goals,
)
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.experiments import EnvRecipe, generate, infer_trajectories, read_trajectories
from tests.trajectories.samples import DOMAIN, GOALS, HALL, PROBLEM, edit, lines_of


@pytest.mark.parametrize("agent", [BoundedPlanner(), OptimalAgent(), BoltzmannAgent(rationality=50)])
def test_each_agent_reaches_each_goal_in_turn(path, agent):
    file = generate(path, HALL, agent, episodes=6, jobs=1)
    assert file.agent["type"] == type(agent).__name__
    assert [episode.goal for episode in file.episodes] == [0, 1, 2, 0, 1, 2]
    for episode in file.episodes:
        assert episode.outcome == "reached"
        assert episode.actions[-1] == f"(pickup {episode.goal_name.replace(' ', '-')})"


def test_the_posterior_is_that_of_the_same_plan_given_as_pddl(path):
    domain = DOMAIN.replace("(probabilistic 0.5 ", "(and ")
    generate(path, EnvRecipe.from_pddl(domain, PROBLEM, GOALS), OneStepActor(), episodes=2, jobs=1)
    for found in infer_trajectories(path, "sips-paper", seed=3, prior=[3, 1]):
        expected = infer_goals(
            domain, PROBLEM, GOALS, found.action_names, observer="sips-paper", seed=3, prior=[3, 1]
        )
        np.testing.assert_array_equal(found.posteriors, expected)


def test_a_file_outlives_the_pddl_and_the_map_that_it_was_made_from(tmp_path):
    texts = {"d.pddl": DOMAIN, "p.pddl": PROBLEM, "goals.txt": "\n".join(GOALS), "map.txt": "r . @ . b"}
    domain, problem, goals, layout = sources = [tmp_path / name for name in texts]
    for source in sources:
        source.write_text(texts[source.name])
    generate(tmp_path / "a.jsonl", EnvRecipe.from_pddl(domain, problem, goals), episodes=2, jobs=1)
    generate(tmp_path / "b.jsonl", gym.make("sips_gym/DoorsKeysGems-v0", layout=layout), episodes=2, jobs=1)
    for source in sources:
        source.unlink()
    for name in ("a.jsonl", "b.jsonl"):
        assert [found.posteriors[-1].argmax() for found in infer_trajectories(tmp_path / name)] == [0, 1]


@pytest.mark.parametrize("env", [EnvRecipe.from_pddl(DOMAIN, PROBLEM, GOALS), "FrozenLake-v1"])
def test_chance_replays_from_the_seed_and_another_seed_is_noticed(path, env):
    file = generate(path, env, OptimalAgent(), episodes=8, jobs=1)
    assert len({episode.checks for episode in file.episodes}) > 4
    assert len(list(infer_trajectories(path, "prp"))) == 8
    longest = max(file.episodes, key=lambda episode: len(episode.actions))
    edit(path, longest.number + 2, seed=longest.seed + 1)
    with pytest.raises(
        SipsGymError, match=rf":{longest.number + 2}: episode \d, at step \d+: the replay differs"
    ):
        list(infer_trajectories(path, "prp"))


@pytest.mark.parametrize(
    ("env", "package"),
    [
        (next(name for name in gym.registry if name.startswith("Taxi-")), "gymnasium"),
        ("MiniGrid-Fetch-6x6-N2-v0", "minigrid"),
        ("BabyAI-GoToLocal-v0", "minigrid"),
        (EnvRecipe("PDDLEnvBlocks-v0", {"problems": [0, 1]}), "pddlgym"),
    ],
)
def test_agents_do_the_task_that_another_package_sets(path, env, package, capsys):
    pytest.importorskip(package)
    capsys.readouterr()
    generate(path, env, BoundedPlanner(persistence=20), episodes=4, jobs=1)
    found = list(infer_trajectories(path))
    assert {each.episode.outcome for each in found} == {"reached"}
    assert np.mean([each.posteriors[-1, each.episode.goal] for each in found]) > 0.6
    assert not any(name.isdigit() for each in found for name in each.action_names)
    assert not capsys.readouterr().out


def test_under_other_goals_an_episode_ends_at_the_agents_goal_and_not_the_envs(path):
    file = generate(
        path,
        HALL,
        OptimalAgent(),
        goals=["(and (has red-gem) (has yellow-gem) (has blue-gem))"],
        episodes=1,
        jobs=1,
    )
    assert sum("pickup" in action for action in file.episodes[0].actions) == 3


def test_outcomes_and_waits_are_recorded(path):
    walled_in = EnvRecipe("sips_gym/DoorsKeysGems-v0", {"layout": "r . @ D b k"}, max_steps=3)
    file = generate(path, walled_in, OptimalAgent(), goal="blue gem", episodes=1, jobs=1)
    assert (file.episodes[0].outcome, file.episodes[0].actions) == ("truncated", ("(--)",) * 3)
    file = generate(path, "FrozenLake-v1", OneStepActor(temperature=99), episodes=3, jobs=1, overwrite=True)
    assert {episode.outcome for episode in file.episodes} == {"terminated"}


class Lake(World):
    goal_names = ("stay", "two east")

    def transitions(self, cell):
        return [Transition(0, max(cell - 1, 0)), Transition(2, min(cell + 1, 3))]

    def is_goal(self, cell, goal):
        return cell == 2 * goal

    def state_of(self, env, observation):
        return observation


@pytest.mark.parametrize("model", [{"goals": [lambda s: s == 0, lambda s: s == 2]}, {"world": Lake()}])
def test_a_model_that_json_cannot_hold_is_asked_for_again(path, model):
    generate(
        path,
        gym.make("FrozenLake-v1", is_slippery=False),
        OptimalAgent(),
        goal=1,
        episodes=1,
        jobs=1,
        **model,
    )
    with pytest.raises(SipsGymError, match=f"pass {next(iter(model))}="):
        read_trajectories(path)
    (found,) = infer_trajectories(path, **model)
    assert found.action_names == ("right", "right")
    assert found.posteriors[-1, 1] > 0.9


def test_a_run_resumes_from_wherever_its_file_was_cut(recorded):
    whole = recorded.read_bytes()
    ends = [place + 1 for place, byte in enumerate(whole) if byte == ord("\n")]
    for cut, left in [(0, 3), (30, 3), (ends[0], 3), (ends[1] - 1, 2), (ends[1] + 9, 2), (ends[3] - 2, 1)]:
        recorded.write_bytes(whole[:cut])
        totals = []
        generate(recorded, HALL, episodes=3, jobs=1, progress=lambda *args, to=totals: to.append(args[2]))
        assert (recorded.read_bytes(), set(totals)) == (whole, {left})


def test_more_episodes_extend_a_file_and_keep_its_added_fields(recorded, tmp_path):
    edit(recorded, 2, note="mine")
    fresh = generate(tmp_path / "fresh.jsonl", HALL, episodes=5, jobs=1)
    assert generate(recorded, HALL, episodes=5, jobs=1).episodes == fresh.episodes
    assert lines_of(recorded)[1]["note"] == "mine"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "its seed is 0, not 1"),
        ({"agent": BoundedPlanner(persistence=4)}, "its agent.persistence is 2, not 4"),
        ({"env": "sips_gym/Taxi-v0"}, "its env.id is"),
    ],
)
def test_other_settings_need_the_flag(recorded, change, message):
    before, arguments = recorded.read_bytes(), {"env": HALL, "episodes": 1, "jobs": 1, **change}
    with pytest.raises(SipsGymError, match=f"{message}.*--overwrite"):
        generate(recorded, **arguments)
    assert recorded.read_bytes() == before
    assert len(generate(recorded, **arguments, overwrite=True).episodes) == 1


def test_somebody_elses_file_is_left_alone(path):
    path.write_text("my notes")
    with pytest.raises(SipsGymError, match="--overwrite"):
        generate(path, HALL, jobs=1)
    with pytest.raises(SipsGymError, match="unknown goal"):
        generate(path, HALL, goal="green gem", jobs=1, overwrite=True)
    assert path.read_text() == "my notes"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: {"env": PDDLEnv(DOMAIN, PROBLEM)}, "EnvRecipe.from_pddl"),
        (lambda: {"env": gym.wrappers.FlattenObservation(gym.make("FrozenLake-v1"))}, "FlattenObservation"),
        (lambda: {"env": EnvRecipe("FrozenLake-v1", {"desc": object()})}, "'desc' cannot be saved"),
        (lambda: {"env": HALL, "agent": "optimal"}, "agent must be settings"),
        (lambda: {"env": HALL, "epsiodes": 3}, "epsiodes"),
        (lambda: {"env": HALL, "episodes": 0}, "episodes must be"),
    ],
)
def test_bad_arguments_write_nothing(path, arguments, message):
    with pytest.raises(SipsGymError, match=message):
        generate(path, **arguments(), jobs=1)
    assert not path.exists()


def test_max_steps_and_tags_reach_the_file(path):
    file = generate(path, HALL, episodes=2, max_steps=2, tags={"epsilon": np.float32(0.5)}, jobs=1)
    assert [(episode.outcome, len(episode.actions)) for episode in file.episodes] == [("truncated", 2)] * 2
    assert file.agent["tags"] == {"epsilon": 0.5}
    with pytest.raises(SipsGymError, match="tags must be a dict from names to numbers or text"):
        generate(path, HALL, tags={"sizes": [1, 2]})


def test_a_file_that_holds_more_than_was_asked_for_gives_a_warning(recorded):
    with pytest.warns(SipsGymWarning, match="already held 3 episodes, more than 2"):
        assert len(generate(recorded, HALL, episodes=2, jobs=1).episodes) == 3


@pytest.mark.parametrize(
    "agent",
    [
        lambda observation, action_masks: np.flatnonzero(action_masks)[-1],
        lambda observation, mask, goal: np.flatnonzero(mask)[-1],
        lambda observation, goal, *, action_mask=None: np.flatnonzero(action_mask)[-1],
    ],
)
@pytest.mark.parametrize("env", [HALL, EnvRecipe(next(id for id in gym.registry if id.startswith("Taxi-")))])
def test_a_function_can_ask_for_the_action_mask(path, agent, env):
    (episode,) = generate(path, env, agent, episodes=1, max_steps=4, jobs=1).episodes
    info = (game := env.make()).reset(seed=episode.seed, options=episode.options)[1]
    for action in episode.actions:
        mask = game.unwrapped.action_masks() if env is HALL else info["action_mask"]
        last_allowed = np.flatnonzero(mask)[-1]
        assert action == (game.unwrapped.action_names[last_allowed] if env is HALL else last_allowed)
        info = game.step(last_allowed)[-1]
