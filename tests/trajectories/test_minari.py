import itertools
import json
import sys

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, SharedControl, SipsGymError, SipsGymWarning
from sips_gym.baselines import OptimalAgent
from sips_gym.experiments import (
    EnvRecipe,
    benchmark,
    from_minari,
    generate,
    infer_trajectories,
    read_trajectories,
    to_minari,
)
from tests.trajectories.samples import (
    DOMAIN,
    GOALS,
    HALL,
    LAKE,
    NO_SEED,
    PROBLEM,
    RIGHT,
    ROUTE,
    by_cell,
    collected,
    edit,
)

minari = pytest.importorskip("minari")
pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning:minari"), pytest.mark.usefixtures("store")]


@pytest.mark.parametrize(
    ("env", "agent", "package"),
    [
        (HALL, None, "gymnasium"),
        (EnvRecipe(HALL.id, {"layout": "r . @ D b k"}, 4), OptimalAgent(), "gymnasium"),  # with waits
        (EnvRecipe.from_pddl(DOMAIN, PROBLEM, GOALS), OptimalAgent(), "gymnasium"),
        ("FrozenLake-v1", OptimalAgent(), "gymnasium"),
        (EnvRecipe("Pendulum-v1", max_steps=5), lambda observation: observation[2:], "gymnasium"),
        ("Blackjack-v1", lambda hand: int(hand[0] < 17), "gymnasium"),
        ("BabyAI-GoToObj-v0", None, "minigrid"),
    ],
)
def test_a_round_trip_loses_nothing_and_minari_can_replay_it(tmp_path, env, agent, package):
    pytest.importorskip(package)
    file = generate(tmp_path / "a.jsonl", env, agent, episodes=3, jobs=1)
    to_minari(file, "ours/data-v0")
    dataset = minari.load_dataset("ours/data-v0")
    back = from_minari(dataset, tmp_path / "b.jsonl")
    assert (back.episodes, back.setup, back.agent) == (file.episodes, file.setup, file.agent)
    theirs = dataset.recover_environment()
    for data, metadata, episode in zip(
        dataset, dataset.storage.get_episode_metadata(range(3)), file.episodes, strict=True
    ):
        theirs.reset(seed=metadata["seed"], options=metadata.get("options"))
        assert [theirs.step(action)[1] for action in data.actions] == data.rewards.tolist()
        assert all(map(dataset.action_space.contains, data.actions))
        assert np.flatnonzero(data.terminations | data.truncations).tolist() == [len(episode.actions) - 1]
        assert metadata.get("goal_name") == episode.goal_name


def test_what_a_file_cannot_hold_is_needed_only_for_watching(tmp_path, path):
    goals = [lambda cell: cell == 3, lambda cell: cell == 15]
    file = generate(path, LAKE, by_cell, goals=goals, episodes=1, jobs=1)
    back = from_minari(to_minari(path, "ours/data-v0"), tmp_path / "back.jsonl")
    assert back.episodes == file.episodes
    with pytest.raises(SipsGymError, match="pass goals="):
        list(infer_trajectories(back))
    assert [found.posteriors[-1].argmax() for found in infer_trajectories(back, goals=goals)] == [1]


def test_several_agents_make_the_round_trip(tmp_path, path):
    pytest.importorskip("mpe2")
    recipe = EnvRecipe("mpe/simple_spread-v4", {"N": 2, "max_cycles": 3})
    file = generate(path, recipe, lambda seen: dict.fromkeys(seen, 1), episodes=1, jobs=1)
    dataset = to_minari(file, "ours/data-v0")
    assert (dataset[0].rewards.shape, dataset[0].actions["agent_1"].tolist()) == ((3, 2), [1, 1, 1])
    assert from_minari(dataset, tmp_path / "back.jsonl").episodes == file.episodes


def test_a_data_set_from_elsewhere_is_scored_against_candidates_given_then_or_later(tmp_path, path):
    dataset = collected(LAKE.make(), by_cell)
    file = from_minari("theirs/data-v0", path, goals=[3, 15])
    assert [(episode.goal, episode.outcome) for episode in file.episodes] == [(1, "reached")] * 2
    assert all(found.posteriors[-1, 1] > 0.9 for found in infer_trajectories(path))
    assert benchmark(path, suites="accuracy", observers="prp", out=tmp_path / "out", jobs=1).tables
    from_minari(dataset, later := tmp_path / "later.jsonl")
    assert read_trajectories(later, goals=[3, 15]).episodes == file.episodes


def test_true_goals_are_unknown_unless_the_env_or_the_user_gives_them(tmp_path):
    dataset = collected(gym.make(LAKE.id, max_episode_steps=3, **LAKE.kwargs), lambda _: RIGHT)

    def found(name, **arguments):
        file = from_minari(dataset, tmp_path / name, goals=[12, 3], **arguments)
        return [(episode.goal, episode.outcome) for episode in file.episodes]

    assert found("a") == [(None, "truncated")] * 2
    assert found("b", goal="state 3") == [(1, "reached")] * 2
    assert found("c", goal=lambda data: 1 if data.id else None) == [(None, "truncated"), (1, "reached")]


def test_chance_replays_from_minaris_own_seeds_and_not_without_them(path, store):
    env = gym.make("Pendulum-v1", max_episode_steps=4)
    dataset = collected(env, lambda _: np.ones(1, np.float32))
    assert [len(episode.actions) for episode in from_minari(dataset, path).episodes] == [4, 4]
    minari.delete_dataset(dataset.id)
    dataset, before = (
        collected(env, lambda _: np.ones(1, np.float32), **NO_SEED),
        path.read_bytes(),
    )
    with pytest.raises(SipsGymError, match=r"at the reset: the replay differs.*has no seed"):
        from_minari(dataset, path, overwrite=True)
    assert path.read_bytes() == before


def test_a_data_set_made_through_an_observation_wrapper_is_checked_by_its_rewards(path):
    env, actions = gym.wrappers.DelayObservation(LAKE.make(), 1), itertools.cycle(ROUTE)
    dataset = collected(env, lambda _: next(actions))
    with pytest.warns(SipsGymWarning, match="checked by their rewards"):
        assert {episode.outcome for episode in from_minari(dataset, path).episodes} == {"reached"}


def test_flattened_observations_are_checked_exactly_and_so_need_no_seed(path):
    flat = gym.wrappers.FlattenObservation(LAKE.make())
    dataset = collected(flat, lambda one_hot: by_cell(one_hot.argmax()), **NO_SEED)
    assert {episode.outcome for episode in from_minari(dataset, path).episodes} == {"reached"}


@pytest.mark.parametrize(
    ("wrapper", "reset", "cause"),
    [
        (gym.wrappers.FlattenObservation, NO_SEED, "has no seed"),
        (gym.wrappers.NormalizeObservation, NO_SEED, "has no seed"),
        (lambda env: gym.wrappers.StickyAction(env, 0.9), {"seed": 0}, "made through StickyAction"),
    ],
)
def test_equal_rewards_do_not_pass_a_replay_that_goes_elsewhere(path, wrapper, reset, cause):
    actions = itertools.cycle([0, 2])
    env = wrapper(gym.make("MountainCar-v0", max_episode_steps=6))  # Every reward is -1.
    dataset = collected(env, lambda _: next(actions), **reset)
    with pytest.raises(SipsGymError, match=f"the replay differs.*{cause}.*position="):
        from_minari(dataset, path)


def test_a_task_that_the_observations_hide_is_not_taken_from_a_made_up_seed(tmp_path):
    dataset = collected(gym.make(HALL.id, max_episode_steps=2, **HALL.kwargs), lambda _: 0, **NO_SEED)
    with pytest.warns(SipsGymWarning, match="recorded as unknown"):
        assert [episode.goal for episode in from_minari(dataset, tmp_path / "a").episodes] == [None, None]
    assert [episode.goal for episode in from_minari(dataset, tmp_path / "b", goal=2).episodes] == [2, 2]


@pytest.mark.filterwarnings("ignore:Action is not in")
@pytest.mark.parametrize("action", [np.array([0.1]), np.array([7.0], np.float32)])
def test_actions_outside_their_space_are_replayed_and_exported_as_they_were_given(tmp_path, path, action):
    dataset = collected(gym.make("MountainCarContinuous-v0", max_episode_steps=4), lambda _: action, seed=0)
    file = from_minari(dataset, path)
    assert file.episodes[0].actions == (action.tolist(),) * 4
    again = to_minari(path, "ours/data-v0")
    assert again[0].actions.dtype == action.dtype
    assert again[0].rewards.tolist() == dataset[0].rewards.tolist()  # They depend on the unclipped action.
    assert from_minari(again, tmp_path / "back.jsonl").episodes == file.episodes


@pytest.mark.parametrize("is_shared", [False, True])
def test_minaris_collector_records_our_info(is_shared):
    env = GoalInferenceWrapper(LAKE.make(), goals=[3, 15])
    env = SharedControl(env, lambda cell, goal: RIGHT, share=0) if is_shared else env
    collector = minari.DataCollector(env, record_infos=True)
    infos = [collector.reset(seed=0)[1], *(collector.step(RIGHT)[-1] for _ in range(2))]
    stored = collector.create_dataset("theirs/data-v0")[0].infos
    np.testing.assert_array_equal(stored["goal_posterior"], [info["goal_posterior"] for info in infos])


@pytest.mark.parametrize(
    ("dataset_id", "reason"),
    [("a/t30-v0", "at least two characters"), ("my data-v0", "but has ' '"), ("ours/data", "a version")],
)
def test_a_refused_id_is_given_its_reason(recorded, dataset_id, reason):
    with pytest.raises(SipsGymError, match=reason):
        to_minari(recorded, dataset_id)


def test_a_data_set_imports_nothing(path, store, monkeypatch):
    (path.parent / "their_envs.py").write_text("")
    monkeypatch.syspath_prepend(path.parent)
    collected(LAKE.make(), by_cell)
    file = store / "theirs/data-v0/data/metadata.json"
    metadata = json.loads(file.read_text())
    spec = json.loads(metadata["env_spec"]) | {"id": "their_envs:Lake-v0", "entry_point": "their_envs:Lake"}
    for changed in (metadata, {k: v for k, v in metadata.items() if k != "action_space"}):
        file.write_text(json.dumps(changed | {"env_spec": json.dumps(spec)}))
        with pytest.raises(SipsGymError, match="import"):
            from_minari("theirs/data-v0", path)
    assert "their_envs" not in sys.modules


def test_mistakes_are_named_and_nothing_is_lost_or_left_half_made(recorded):
    with pytest.raises(SipsGymError, match="a Minari id is like"):
        to_minari(recorded, "no version")
    dataset = to_minari(recorded, "ours/data-v0")
    with pytest.raises(SipsGymError, match="already"):
        to_minari(recorded, "ours/data-v0")
    with pytest.raises(SipsGymError, match="this file exists"):
        from_minari(dataset, recorded)
    with pytest.raises(SipsGymError, match="cannot load the local Minari data set"):
        from_minari("ours/data-v1", recorded)
    edit(recorded, 4, options={"goal": 9})
    with pytest.raises(SipsGymError, match=":4: episode 2, at the reset"):
        to_minari(recorded, "ours/data-v1")
    assert list(minari.list_local_datasets()) == ["ours/data-v0"]
