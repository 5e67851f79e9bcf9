"""One agent among several, in PettingZoo's envs and in Gymnasium's with Tuple actions."""

import pickle
from typing import ClassVar

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, ParallelGoalInferenceWrapper, SipsGymError
from sips_gym.wrappers.adapters.parallel import ParallelAsGym
from tests.wrappers.adapters.support import Hall, HallWorld, replay

pettingzoo = pytest.importorskip("pettingzoo")
zoo_tests = pytest.importorskip("pettingzoo.test")

LEFT, RIGHT = 0, 1


class Halls(pettingzoo.ParallelEnv):
    """Two walkers, who leave at either end. One who comes up against the other stays where it is."""

    metadata: ClassVar = {"name": "halls"}
    possible_agents: ClassVar = ["ann", "bob"]

    def __init__(self, bob_starts=7, ann_is_late=False):
        self.start, self.ann_is_late = {"ann": 4, "bob": bob_starts}, ann_is_late
        self.spaces = gym.spaces.Discrete(9), gym.spaces.Discrete(2)

    def observation_space(self, agent):
        return self.spaces[0]

    def action_space(self, agent):
        return self.spaces[1]

    def reset(self, seed=None, options=None):
        self.cells, self.is_due = dict(self.start), self.ann_is_late
        self.agents = self.possible_agents[self.ann_is_late :]
        return {agent: self.cells[agent] for agent in self.agents}, {agent: {} for agent in self.agents}

    def step(self, actions):
        for agent, action in actions.items():
            if (cell := self.cells[agent] + 2 * int(action) - 1) not in self.cells.values():
                self.cells[agent] = cell
        present, self.is_due = self.agents + ["ann"] * self.is_due, False
        ends = {agent: self.cells[agent] in (0, 8) for agent in present}
        self.agents = [agent for agent in present if not ends[agent]]
        cells, infos = {agent: self.cells[agent] for agent in present}, {agent: {} for agent in present}
        return cells, dict.fromkeys(present, 0.0), ends, dict.fromkeys(present, False), infos


class Own(HallWorld):
    def state_of(self, env, observation):
        assert isinstance(env, Halls)
        return observation


class AsTuples(gym.Env):
    action_space = gym.spaces.Tuple([gym.spaces.Discrete(2)] * 2)
    observation_space = gym.spaces.Tuple([gym.spaces.Discrete(9)] * 2)

    def reset(self, *, seed=None, options=None):
        self.cells = (7, 4)
        return self.cells, {}

    def step(self, action):
        self.cells = tuple(cell + 2 * move - 1 for cell, move in zip(self.cells, action, strict=True))
        return self.cells, [0, 0], [False, False], False, {}


def alone(actions):
    return replay(GoalInferenceWrapper(Hall(), world=HallWorld()), actions)


def posteriors(env, steps):
    infos = [env.reset(seed=0)[1], *(env.step(actions)[4] for actions in steps)]
    assert all(
        np.array_equal(i["goal_posterior"], e["bob"]["goal_posterior"]) for e in infos for i in e.values()
    )
    return np.array([each["bob"]["goal_posterior"] for each in infos])


@pytest.mark.parametrize("is_late", [False, True])
def test_it_passes_pettingzoos_own_test(is_late):
    zoo_tests.parallel_api_test(ParallelGoalInferenceWrapper(Halls(6, is_late), "ann", world=Own()), 100)


def test_it_gives_what_the_agent_alone_would_and_keeps_it_once_the_agent_has_left():
    steps = [{"ann": LEFT, "bob": move} for move in (LEFT, RIGHT, LEFT, LEFT)] + [{"bob": LEFT}]
    seen = posteriors(ParallelGoalInferenceWrapper(Halls(), "ann", world=Own()), steps)
    assert np.array_equal(seen, alone([LEFT] * 4)[[0, 1, 2, 3, 4, 4]])


def test_a_turn_of_the_others_alone_is_no_evidence():
    env = ParallelGoalInferenceWrapper(Halls(), "ann", world=Own())
    assert np.array_equal(posteriors(env, [{"bob": LEFT}, {"ann": LEFT}]), alone([LEFT])[[0, 0, 1]])


def test_an_agent_that_comes_late_has_the_prior_until_it_acts():
    env = ParallelGoalInferenceWrapper(Halls(ann_is_late=True), "ann", world=Own())
    for _ in range(2):
        seen = posteriors(env, [{"bob": LEFT}, {"ann": LEFT, "bob": LEFT}])
        assert np.array_equal(seen, alone([LEFT])[[0, 0, 1]])


def test_being_blocked_by_another_is_neither_a_warning_nor_held_against_the_goal():
    env = ParallelGoalInferenceWrapper(Halls(bob_starts=5), "ann", world=Own())
    assert np.array_equal(posteriors(env, [{"ann": RIGHT, "bob": RIGHT}]), alone([RIGHT]))
    assert env.watched_state == 4


def test_watch_picks_from_tuple_actions_and_observations():
    class Seen(HallWorld):
        def state_of(self, env, observation):
            return observation

    env = GoalInferenceWrapper(AsTuples(), world=Seen(), watch=1)
    assert np.array_equal(replay(env, [(RIGHT, LEFT), (LEFT, LEFT)]), alone([LEFT, LEFT]))


def test_the_gymnasium_view_gives_the_same():
    env = GoalInferenceWrapper(ParallelAsGym(Halls()), world=Own(), watch="ann")
    assert np.array_equal(replay(env, [{"ann": LEFT, "bob": LEFT}]), alone([LEFT]))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ParallelGoalInferenceWrapper(Halls(), "anne", world=Own()), "did you mean .?'ann'"),
        (lambda: ParallelGoalInferenceWrapper(Halls(), None, world=Own()), "watch must be one of"),
        (lambda: ParallelGoalInferenceWrapper(Hall(), 0), "expected a PettingZoo ParallelEnv"),
        (lambda: ParallelGoalInferenceWrapper(Halls(), "bob"), r"Parallel\w+\(env, watch='bob', world="),
        (lambda: GoalInferenceWrapper(Halls()), r"halls is a PettingZoo env(.|\n)*Parallel\w+\(env, watch="),
        (lambda: GoalInferenceWrapper(Hall(), world=HallWorld(), watch=0), "leave it out"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()


def test_a_step_before_a_reset_is_refused():
    with pytest.raises(gym.error.ResetNeeded):
        ParallelGoalInferenceWrapper(Halls(), "ann", world=Own()).step({})


def in_a_row(observation, row, action):
    assert observation["action_mask"].any()  # It is empty when it is the other's turn.
    return np.log(0.3 if action // 3 == row else 0.1 / 6)


MARKS = [3, 8, 4, 0]  # The first player has two in the middle row.


def noughts_and_crosses():
    return pytest.importorskip("pettingzoo.classic.tictactoe_v3").env()


@pytest.mark.parametrize(("watch", "likeliest"), [("player_1", 1), ("player_2", 0)])
def test_an_env_whose_agents_take_turns_is_watched_directly_or_converted(watch, likeliest):
    env = ParallelGoalInferenceWrapper(noughts_and_crosses(), watch, [0, 1, 2], policy=in_a_row)
    env.reset(seed=0)
    direct = [env.last()[-1]["goal_posterior"]]
    for mark in MARKS:
        env.step(mark)
        direct.append(env.last()[-1]["goal_posterior"])
    has_changed = np.diff(direct, axis=0).any(axis=1).tolist()
    assert has_changed == [watch == "player_1", watch == "player_2"] * 2
    assert direct[-1].argmax() == likeliest
    game = pettingzoo.utils.turn_based_aec_to_parallel(noughts_and_crosses())
    converted = ParallelGoalInferenceWrapper(game, watch, [0, 1, 2], policy=in_a_row)
    converted.reset(seed=0)
    for mark, expected in zip(MARKS, direct[1:], strict=True):
        infos = converted.step(dict.fromkeys(game.possible_agents, mark))[-1]
        assert np.array_equal(infos[watch]["goal_posterior"], expected)


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_a_game_with_turns_passes_pettingzoos_own_test_and_pickles():
    env = ParallelGoalInferenceWrapper(noughts_and_crosses(), "player_2", [0, 1, 2], policy=in_a_row)
    zoo_tests.api_test(env, 20)
    assert pickle.loads(pickle.dumps(env)).goal_names == env.goal_names


def test_agents_that_choose_in_turn_and_move_together_give_what_the_parallel_env_does():
    game = pytest.importorskip("mpe2.simple_adversary_v3")
    arguments = {"goals": [(-1, 0), (1, 0)], "position": lambda env, seen: env.world.agents[1].state.p_pos}
    parallel, turns = (
        ParallelGoalInferenceWrapper(make(max_cycles=6), "agent_0", **arguments)
        for make in (game.parallel_env, game.env)
    )
    parallel.reset(seed=0)
    while parallel.agents:
        parallel.step(dict.fromkeys(parallel.agents, 2))
    turns.reset(seed=0)
    for _ in turns.agent_iter():
        turns.step(None if any(turns.last()[2:4]) else 2)
    assert parallel.goal_posterior[1] > 0.6
    assert np.array_equal(turns.goal_posterior, parallel.goal_posterior)
