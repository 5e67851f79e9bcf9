"""The envs of a vector need posteriors of one length wherever it stacks them."""

import copy
import pickle
import weakref
from contextlib import closing
from functools import partial

import pytest
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv

from sips_gym import GoalInferenceWrapper, GoalPosteriorObservation, SipsGymError
from tests.wrappers.families import POINTS, Rover

pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


def fixed(count):
    return GoalInferenceWrapper(Rover(), POINTS[:count])


def by_episode(count, **options):
    return GoalInferenceWrapper(Rover(), lambda env: POINTS[:count], **options)


def refused(counts):
    message = f"env 1 has {counts[1]} candidate goals and an earlier one has {counts[0]}.*max_goals="
    return pytest.raises(SipsGymError, match=message)


@pytest.mark.parametrize("vector", [SyncVectorEnv, AsyncVectorEnv])
@pytest.mark.parametrize(("make", "counts"), [(fixed, (2, 3)), (fixed, (3, 1)), (by_episode, (2, 3))])
def test_unequal_lengths_are_refused_and_the_vector_still_closes(vector, make, counts):
    with closing(vector([partial(make, count) for count in counts])) as envs, refused(counts):
        envs.reset(seed=0)


@pytest.mark.parametrize("vector", [SyncVectorEnv, AsyncVectorEnv])
def test_padded_posteriors_are_stacked(vector):
    with closing(vector([partial(by_episode, count, max_goals=3) for count in (2, 3)])) as envs:
        assert envs.reset(seed=0)[1]["goal_mask"].sum(axis=1).tolist() == [2, 3]


def test_envs_that_were_made_before_their_vector_are_checked():
    envs = [fixed(3), fixed(1)]
    with refused((3, 1)):
        SyncVectorEnv([lambda env=env: env for env in envs]).reset(seed=0)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_of_a_vector_is_checked_and_neither_is_kept_alive(duplicate):
    envs = SyncVectorEnv([partial(fixed, 2), partial(fixed, 3)])
    twin, original = duplicate(envs), weakref.ref(envs)
    del envs
    assert original() is None
    with refused((2, 3)):
        twin.reset(seed=0)


def test_stable_baselines_needs_one_length_only_in_observations():
    vector = pytest.importorskip("stable_baselines3.common.vec_env").DummyVecEnv
    envs = vector([partial(fixed, 2), partial(fixed, 3)])
    envs.reset()
    assert [len(info["goal_posterior"]) for info in envs.step([0, 0])[-1]] == [2, 3]
    with refused((2, 3)):
        vector([lambda count=count: GoalPosteriorObservation(fixed(count)) for count in (2, 3)]).reset()
