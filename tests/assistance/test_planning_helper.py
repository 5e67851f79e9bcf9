import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, SipsGymError
from sips_gym.assistance import PlanningHelper, evaluate_helpers
from tests.assistance.envs.samples import BLOCKS, DOORS, WORDS, kitchen, play


def test_expected_turns_match_a_count_by_hand():
    env = kitchen()
    env.reset(seed=0)
    assert env.action_names == ("(--)", "(prepare soup)", "(prepare stew)", "(hum)")
    # Preparing the right dish now leaves one turn, and the wrong one three. Next turn, it leaves two.
    turns = PlanningHelper(env).expected_turns([0.8, 0.2])
    np.testing.assert_allclose(turns, [2, 0.8 * 1 + 0.2 * 3, 0.8 * 3 + 0.2 * 1, 2], atol=0.01)
    assert PlanningHelper(env).expected_turns([1, 1]).argmin() in (1, 2)  # A guess now costs no more.


def test_it_keeps_the_key_while_unsure_and_spends_it_when_sure():
    env = gym.make(DOORS).unwrapped
    helper = PlanningHelper(env)

    def actions(posterior):
        env.reset(seed=0, options={"goal": "red gem"})
        names = []
        for _ in range(10):
            action = helper.expected_turns(posterior).argmin()
            names.append(env.action_names[action])
            if env.step(action)[2]:
                break
        return names

    unsure = actions([1, 1, 1, 1])
    assert "(take key1)" in unsure
    assert "(--)" in unsure
    assert not any(name.startswith("(open") for name in unsure)
    assert "(open door1)" in actions([1, 0, 0, 0])


@pytest.mark.parametrize(("env_id", "episodes"), [(DOORS, 200), (BLOCKS, 25)])
def test_it_saves_steps_where_a_random_helper_does_not(env_id, episodes):
    result = evaluate_helpers(env_id, episodes=episodes)
    assert result.saving("planning helper").low > 0.15
    assert result.success_rate("planning helper").mean == 1
    assert result.saving("random helper").mean < 0.05


@pytest.mark.parametrize(
    ("env_id", "options"),
    [(BLOCKS, {}), (WORDS, {"words": ["tea", "eat", "mat", "met"], "candidates": 2, "split": "all"})],
)
def test_what_it_has_seen_before_does_not_change_its_choices(env_id, options):
    env = GoalInferenceWrapper(gym.make(env_id, **options))

    def episode(helper, seed):
        return [step[0].tolist() for step in play(env, lambda seen, _: helper.predict(seen)[0], seed=seed)]

    veteran = PlanningHelper(env, search_budget=10_000)  # Helpers with the same limits share their results.
    assert [episode(veteran, seed) for seed in range(4)] == [
        episode(PlanningHelper(env, search_budget=10_001 + s), s) for s in range(4)
    ]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: PlanningHelper(gym.make("sips_gym/Taxi-v0")), "needs an assistance env"),
        (lambda: PlanningHelper(kitchen()).predict(None), "GoalInferenceWrapper"),
        (lambda: PlanningHelper(GoalInferenceWrapper(kitchen(), ["(tired)"])).predict(None), "own goals"),
        (lambda: PlanningHelper(kitchen()).expected_turns([1, 0, 0]), "2 goals"),
        (lambda: PlanningHelper(kitchen(), errands=0), "errands"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()
