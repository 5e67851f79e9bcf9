"""With the same start and actions, the env's own goal makes no difference to the posterior."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.special import log_softmax

from sips_gym import GoalInferenceWrapper, SipsGymError
from sips_gym.experiments import TrainedPolicy
from tests.wrappers.adapters.support import replay
from tests.wrappers.families import (
    FAMILIES,
    MISSIONS,
    POINTS,
    Rover,
    TabledHall,
    minigrid,
    pddl,
    pddlgym_hall,
    play,
    taxi,
)


def assert_alike_and_informative(first, second):
    assert np.ptp(first, axis=0).max() > 1e-4
    np.testing.assert_allclose(first, second, atol=1e-12)


@pytest.mark.parametrize("name", FAMILIES)
def test_in_each_family(name):
    family = FAMILIES[name]
    assert_alike_and_informative(
        *(play(family.watch(family.make(goal)), family.actions)[1] for goal in (0, 1))
    )


def test_in_pddlgyms_own_env():
    def posteriors(goal):
        env = GoalInferenceWrapper(pddlgym_hall(goal))
        walk = env.unwrapped.source.domain.predicates["walk"]
        return replay(env, [walk("c", "d"), walk("d", "e")])

    assert_alike_and_informative(posteriors(0), posteriors(1))


def scores(observation):
    """Three logits, each of which depends on every number in an observation."""
    parts = observation.values() if isinstance(observation, dict) else [observation]
    numbers = np.concatenate([np.ravel(part) for part in parts])
    return np.sin(np.random.default_rng(0).normal(size=(3, len(numbers))) @ numbers)


def log_probability(observation, goal, action):
    return log_softmax(scores(observation))[action % 3]


class Predictor:
    def predict(self, observation, state=None):
        total = scores(observation) + (0 if state is None else state)
        return total.argmax(), total


def model(env):
    sb3 = pytest.importorskip("stable_baselines3")
    kind = "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    return sb3.DQN(kind, env, seed=0, buffer_size=1, policy_kwargs={"net_arch": []})


def own_function(shift):
    return lambda observation, action: log_probability(observation, None, action + shift)


FORMS = {
    "function": lambda env: log_probability,
    "function of actions": lambda env: TrainedPolicy(lambda observation: scores(observation).argmax()),
    "predict": lambda env: Predictor(),
    "model": model,
    "network": lambda env: model(env).policy,
    "copied model": lambda env: TrainedPolicy(model(env)),
    "list": lambda env: [own_function(shift) for shift in range(3)],
    "dict of models": lambda env: dict.fromkeys("abc", model(env)),
}


def normalized(env):
    env = gym.wrappers.NormalizeObservation(gym.wrappers.FlattenObservation(env))
    env.obs_rms.count = 10  # as after other episodes, without which any goal would be scaled to zero
    return env


@pytest.mark.parametrize("wrap", [lambda env: env, normalized], ids=["bare", "normalized"])
@pytest.mark.parametrize("form", FORMS)
def test_under_each_form_of_policy(form, wrap):
    policy = FORMS[form](wrap(Rover()))
    envs = (GoalInferenceWrapper(wrap(Rover(goal)), POINTS, policy=policy) for goal in (0, 1))
    assert_alike_and_informative(*(replay(env, [1, 1, 2, 0, 2, 1, 0, 0]) for env in envs))


def flat_minigrid(goal):
    return pytest.importorskip("minigrid.wrappers").FlatObsWrapper(minigrid(goal))


@pytest.mark.parametrize(
    ("make", "goals"),
    [(taxi, ["red", "blue"]), (lambda goal: pddl(goal, show_goal=True), [1, 2]), (flat_minigrid, MISSIONS)],
    ids=["Taxi", "PDDL", "MiniGrid"],
)
@pytest.mark.parametrize("is_per_goal", [False, True])
def test_under_a_policy_in_each_family_that_shows_its_goal(make, goals, is_per_goal):
    arguments = (
        {"policy": [own_function(0), own_function(1)]}
        if is_per_goal
        else {"goals": goals, "policy": log_probability}
    )
    assert_alike_and_informative(
        *(replay(GoalInferenceWrapper(make(goal), **arguments), [0, 1, 2]) for goal in (0, 1))
    )


CELLS = [0, 7, 10]
AT_CELLS = [lambda env, seen, cell=cell: env.cell == cell for cell in CELLS]


class Corridor(gym.Env):
    """Once the walker has reached its target, it stays there."""

    action_space, observation_space = gym.spaces.Discrete(2), gym.spaces.Discrete(11)
    reward, slip = 1.0, 0.0

    def __init__(self, target):
        self.target = target

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.cell, self.is_over = 3, False
        return self.look(), {}

    def step(self, action):
        if not self.has_ended():
            move = -1 if action == 0 or (self.slip and self.np_random.random() < self.slip) else 1
            self.cell = min(max(self.cell + move, 0), 10)
            self.is_over = self.is_at_target()
        return self.look(), self.reward * self.is_over, self.is_over, False, {}

    def look(self):
        return self.cell

    def is_at_target(self):
        return self.cell == self.target

    def has_ended(self):
        return self.is_at_target()


def forbid(env):
    assert not env.is_over


def variant(**members):
    return type("Variant", (Corridor,), members)


CORRIDORS = {
    "absorbing": Corridor,
    "by a flag": variant(has_ended=lambda env: env.is_over),
    "raising": variant(has_ended=forbid),
    "unpaid": variant(reward=0.0),
    "slippery": variant(slip=0.2),
    "by distance": variant(is_at_target=lambda env: abs(env.cell - env.target) < 0.5),
    "target shown": variant(look=lambda env: {"at": env.cell, "target": np.array([env.target], np.int64)}),
}


@pytest.mark.parametrize("kind", CORRIDORS.values(), ids=CORRIDORS)
def test_in_a_copied_env_that_stands_still_at_its_goal(kind):
    endless = type("Endless", (kind,), {"has_ended": lambda env: False, "is_at_target": lambda env: False})
    expected = replay(GoalInferenceWrapper(endless(0), AT_CELLS), [1, 1])
    for target in CELLS:
        assert_alike_and_informative(replay(GoalInferenceWrapper(kind(target), AT_CELLS), [1, 1]), expected)


@pytest.mark.parametrize("truncates", [False, True])
def test_in_a_copied_env_that_stands_still_at_its_goal_and_never_terminates(truncates):
    class Continuing(Corridor):
        def step(self, action):
            observation, reward, has_arrived, _, info = super().step(action)
            return observation, reward, False, truncates and has_arrived, info

    expected = replay(GoalInferenceWrapper(Corridor(None), AT_CELLS), [1, 1])
    for target in CELLS:
        found = replay(GoalInferenceWrapper(Continuing(target), AT_CELLS), [1, 1])
        assert_alike_and_informative(found, expected)


@pytest.mark.parametrize("is_slippery", [False, True])
@pytest.mark.parametrize("rows", [["FFSFFFF"], ["SFFF", "FFFH", "FFHF", "FFFF"], ["SFH", "FFF"]])
def test_on_a_frozen_lake_wherever_its_gift_lies(rows, is_slippery):
    def posteriors(gift):
        cells = np.array(list("".join(rows)))
        cells[gift] = "G"
        desc = ["".join(row) for row in cells.reshape(len(rows), -1)]
        lake = gym.make("FrozenLake-v1", desc=desc, is_slippery=is_slippery)
        env = GoalInferenceWrapper(lake, [free[0], free[-2], free[-1]])
        return replay(env, [2]), [list(env.adapter.world.transitions(cell)) for cell in range(len(cells))]

    free = [cell for cell, letter in enumerate("".join(rows)) if letter == "F"]
    expected, steps = posteriors([])
    for gift in free:
        assert_alike_and_informative(posteriors(gift)[0], expected)
        assert posteriors(gift)[1] == steps


def test_in_a_table_that_lists_steps_from_its_goal_and_charges_for_the_others():
    def hall(own):
        env = TabledHall(own)
        for outcomes in (outcomes for actions in env.P.values() for outcomes in actions):
            outcomes[:] = [(chance, to, 10 if ends else -3, ends) for chance, to, _, ends in outcomes]
        return GoalInferenceWrapper(env, [0, 6, 8])

    first, *others = (replay(hall(own), [1]) for own in (0, 6, 7))
    for other in others:
        assert_alike_and_informative(first, other)


class Mapped(Corridor):
    """Its target is a letter in a map, which is drawn at each reset unless one is given."""

    def __init__(self, target=None):
        self.letters = None if target is None else "." * target + "G" + "." * (10 - target)
        self.is_fixed = target is not None

    def reset(self, *, seed=None, options=None):
        start = super().reset(seed=seed)
        if not self.is_fixed:
            self.letters = Mapped(options["target"] if options else self.np_random.choice(CELLS)).letters
        return start

    def is_at_target(self):
        return self.letters[self.cell] == "G"


def test_a_goal_in_a_map_is_moved_as_other_episodes_move_it_or_else_the_env_is_refused():
    env, posteriors = GoalInferenceWrapper(Mapped(), AT_CELLS), []
    for target in CELLS:
        env.reset(options={"target": target})
        posteriors.append(env.step(1)[-1]["goal_posterior"])
    np.testing.assert_allclose(
        posteriors, [replay(GoalInferenceWrapper(Corridor(None), AT_CELLS), [1])[-1]] * 3
    )
    with pytest.raises(SipsGymError, match="stand still once they reach 'goal 1'"):
        GoalInferenceWrapper(Mapped(7), AT_CELLS)
