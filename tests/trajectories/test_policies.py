import random

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, SipsGymError
from sips_gym.experiments import EnvRecipe, TrainedPolicy, generate, infer_trajectories
from tests.trajectories.samples import DOWN, HALL, LAKE, LEFT, OPEN_LAKE, RIGHT, ROUTE, by_cell

PENDULUM = EnvRecipe("Pendulum-v1", max_steps=5)


class Bare:
    def predict(self, cell):
        return by_cell(cell)


class Recurrent:
    def predict(self, cell, state=None, episode_start=None, deterministic=False):
        assert episode_start[0] == (state is None)
        return ROUTE[state or 0], (state or 0) + 1


class OwnMemoryName:
    def predict(self, cell, hidden):
        return ROUTE[hidden or 0], (hidden or 0) + 1


@pytest.mark.parametrize("agent", [Recurrent(), OwnMemoryName()])
def test_a_memory_lasts_one_episode(path, agent):
    file = generate(path, LAKE, agent, episodes=2, jobs=1)
    assert [(e.actions, e.goal_name, e.outcome) for e in file.episodes] == [
        (ROUTE, "state 15", "reached")
    ] * 2


def test_a_predict_with_open_keywords_gets_its_memory_but_is_not_made_deterministic(path):
    class Forwarding:
        def predict(self, cell, **keywords):
            assert set(keywords) == {"state", "episode_start"}
            return Recurrent().predict(cell, **keywords)

    (episode,) = generate(path, LAKE, Forwarding(), episodes=1, jobs=1).episodes
    assert episode.actions == ROUTE


def test_a_bot_that_takes_a_goal_is_given_each_in_turn(path):
    generate(path, LAKE, lambda cell, goal: (RIGHT, DOWN)[goal], goals=[3, 8], episodes=2, jobs=1)
    found = [(f.episode.goal, f.episode.outcome, f.posteriors[-1].argmax()) for f in infer_trajectories(path)]
    assert found == [(0, "reached", 0), (1, "reached", 1)]


def test_a_goal_with_a_default_is_told_if_the_env_has_candidates_and_otherwise_left(tmp_path):
    def bot(observation, goal=2):
        return goal

    told = generate(tmp_path / "a.jsonl", LAKE, bot, goals=[3, 12], episodes=2, jobs=1)
    assert [(episode.goal, episode.actions[0]) for episode in told.episodes] == [(0, 0), (1, 1)]
    (untold,) = generate(tmp_path / "b.jsonl", PENDULUM, bot, episodes=1, jobs=1).episodes
    assert (untold.goal, untold.actions[0]) == (None, [2])


def test_predict_is_given_masks_if_it_asks(path):
    class Last:
        def predict(self, observation, action_masks):
            return np.flatnonzero(action_masks)[-1]

    recipe = EnvRecipe(HALL.id, HALL.kwargs, max_steps=4)
    (episode,) = generate(path, recipe, Last(), episodes=1, jobs=1).episodes
    (env := recipe.make()).reset()
    assert not any(env.step(env.unwrapped.action_index(a))[-1]["invalid_action"] for a in episode.actions)


def random_bots():
    space, own, older = gym.spaces.Discrete(4), np.random.default_rng(0), random.Random(0)
    return {
        "space": lambda _: space.sample(),
        "own generator": lambda _: own.integers(4),
        "own Random": lambda _: older.randrange(4),
        "random": lambda _: random.randrange(4),
        "numpy": lambda _: np.random.randint(4),  # noqa: NPY002
    }


@pytest.mark.parametrize("name", random_bots())
def test_a_random_bot_differs_by_episode_but_not_by_run(tmp_path, name):
    bot, before = random_bots()[name], random.getstate()
    generate(tmp_path / "a.jsonl", OPEN_LAKE, bot, episodes=1, jobs=1)
    resumed = generate(tmp_path / "a.jsonl", OPEN_LAKE, bot, episodes=3, jobs=1).episodes
    assert (
        resumed == generate(tmp_path / "b.jsonl", OPEN_LAKE, random_bots()[name], episodes=3, jobs=1).episodes
    )
    assert len({episode.actions for episode in resumed}) == 3
    assert random.getstate() == before


def test_a_cleanrl_actor_on_a_continuous_env_is_seeded_clipped_and_replayed(tmp_path):
    torch = pytest.importorskip("torch")
    actor = torch.nn.Linear(3, 1)

    def policy(observation):
        return torch.distributions.Normal(actor(torch.tensor(observation)[None]), 5.0).rsample()

    first, second = (generate(tmp_path / name, PENDULUM, policy, episodes=2, jobs=1) for name in "ab")
    assert first.episodes == second.episodes
    assert np.abs([episode.actions for episode in first.episodes]).max() == 2
    assert {(e.goal, e.goal_name, e.outcome) for e in first.episodes} == {(None, None, "truncated")}


@pytest.mark.filterwarnings("ignore:.*episodes are distinct")
def test_a_changed_function_does_not_resume_a_file_but_a_harmless_change_does(path):
    def going(action, calls):
        return lambda cell: calls.append(cell) or action

    generate(path, OPEN_LAKE, going(RIGHT, []), episodes=2, jobs=1)
    before = path.read_bytes()
    with pytest.raises(SipsGymError, match=r":2: this file was begun with other settings.*--overwrite"):
        generate(path, OPEN_LAKE, going(LEFT, []), episodes=3, jobs=1)
    assert path.read_bytes() == before
    generate(path, OPEN_LAKE, going(RIGHT, calls := []), episodes=3, jobs=1)
    assert len(calls) == 20  # only the new episode
    assert len(generate(path, OPEN_LAKE, going(RIGHT, calls), episodes=4, jobs=1).episodes) == 4


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        (lambda: lambda: 0, r"must take \(observation\)"),
        (lambda: lambda cell: [0.1, 0.9], r"0.9\] is not an action in Discrete"),
        (lambda: lambda cell: 7, "7 is not an action in Discrete"),
        (lambda: lambda cell: None, "None is not an action"),
        (lambda: Bare, "agent must be settings"),
        (lambda: [by_cell, by_cell], "1 goals, but 2 policies"),
        (lambda: AgentPolicy(LAKE.make()), "reads the env that it was made for"),
        (lambda: TrainedPolicy(by_cell, rationality=2), "needs a Stable-Baselines3 model"),
        (lambda: TrainedPolicy(by_cell, wrappers=gym.wrappers.FlattenObservation), "must be a list"),
    ],
)
def test_what_cannot_act_is_named_and_writes_nothing(path, agent, message):
    with pytest.raises(SipsGymError, match=message):
        generate(path, LAKE, agent(), jobs=1)
    assert not list(path.parent.iterdir())
