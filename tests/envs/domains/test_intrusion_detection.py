import pytest

from sips_gym.envs.domains.intrusion_detection import IntrusionDetectionEnv
from sips_gym.errors import SipsGymError

STEPS = {
    "recon": "scan survey",
    "vandalism": "scan enter alter hide deface",
    "theft": "scan enter root copy hide rob",
}


@pytest.fixture(scope="module")
def env():
    return IntrusionDetectionEnv()


def test_there_are_twenty_goals_and_nine_steps_for_each_of_ten_hosts(env):
    assert (len(env.goal_names), len(env.action_names)) == (20, 90)


def test_every_goal_is_reached_by_the_attacks_that_it_names(env, play):
    for goal in env.goal_names:
        attacks = map(str.split, goal.split(", "))
        plan = [f"({step} host{host})" for attack, host in attacks for step in STEPS[attack].split()]
        assert play(env, goal, plan)


def test_an_attack_waits_for_the_intruder_to_hide(env, play, applicable):
    play(env, env.goal_names[0], [f"({step} host1)" for step in ("scan", "enter", "alter", "root", "copy")])
    assert {name for name in applicable(env) if "host1)" in name} == {"(hide host1)", "(survey host1)"}


def test_goals_overlap(env):
    goals = [set(name.split(", ")) for name in env.goal_names]
    assert sum(any(goal & other for other in goals if other != goal) for goal in goals) >= 18


def test_more_goals_extend_the_list(env):
    names = IntrusionDetectionEnv(goals=200).goal_names
    assert len(set(names)) == 200
    assert names[:20] == env.goal_names != IntrusionDetectionEnv(goal_seed=1).goal_names


def test_every_possible_goal_can_be_drawn():
    assert len(set(IntrusionDetectionEnv(hosts=2, goals=9).goal_names)) == 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hosts": 0}, "hosts must be"),
        ({"hosts": 2}, "goals with hosts=2 must be a whole number from 1 to 9"),
        ({"goals": "many"}, "goals"),
        ({"goal_seed": None}, "goal_seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        IntrusionDetectionEnv(**arguments)
