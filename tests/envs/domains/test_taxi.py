import pytest

from sips_gym.envs.domains.taxi import TaxiEnv
from sips_gym.errors import SipsGymError
from sips_gym.pddl.interpreter import Interpreter

FETCH = "east north north pickup"
WAYS = {"n": "north", "s": "south", "e": "east", "w": "west"}


def actions(words):
    return [f"({WAYS.get(word, word)})" for word in words.split()]


@pytest.mark.parametrize(
    ("goal", "route"),
    [("red stand", "s s w n n w w"), ("yellow stand", "s s w w s s"), ("blue stand", "e s s s")],
)
def test_the_passenger_can_be_taken_to_every_stand(play, goal, route):
    assert play(TaxiEnv(), goal, actions(f"{FETCH} {route} dropoff"))


def test_there_are_six_actions_and_125_states():
    env = TaxiEnv()
    assert sorted(env.action_names) == sorted(actions("n s e w pickup dropoff"))
    seen, frontier = set(), [env.problem.initial]
    while frontier:
        state = frontier.pop()
        if (packed := env.world.encode(state)) not in seen:
            seen.add(packed)
            frontier += [
                outcome.state for (outcome,) in Interpreter(env.problem, state).successors().values()
            ]
    assert len(seen) == 125


@pytest.mark.parametrize(
    ("start", "allowed"), [((0, 0), "s e"), ((2, 0), "s w"), ((3, 0), "s e pickup"), ((4, 4), "n w")]
)
def test_walls_and_edges_block_the_way(applicable, start, allowed):
    env = TaxiEnv(start=start)
    env.reset(seed=0)
    assert applicable(env) == set(actions(allowed))


def test_the_passenger_gets_out_only_at_a_stand(play, applicable):
    env = TaxiEnv()
    play(env, "red stand", actions(f"{FETCH} s"))
    assert "(dropoff)" not in applicable(env)


def test_the_goals_are_the_other_stands():
    assert TaxiEnv(passenger="red").goal_names == ("yellow stand", "blue stand", "green stand")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"passenger": "gren"}, "did you mean 'green'"),
        ({"start": (5, 0)}, "column of start must be a whole number from 0 to 4"),
        ({"start": (0, 0.5)}, "row of start"),
        ({"start": 3}, "a column and a row"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        TaxiEnv(**arguments)
