import json

import numpy as np
import pytest

from sips_gym import SipsGymError
from sips_gym.experiments import benchmark
from sips_gym.experiments.tower_of_london import read_solutions
from sips_gym.planning.loading import load_world

# Two moves apart, and solved in four. Two other states are as far from the start.
SOLUTION = {"person": 0, "start": [[1, 2, 3], [], []], "goal": [[1], [3], [2]]}
SOLUTION["moves"] = [[0, 2], [2, 1], [0, 1], [1, 2]]


def write(folder, *solutions):
    (folder / "solutions.jsonl").write_text("".join(json.dumps(each) + "\n" for each in solutions))
    return folder


def test_the_moves_reach_the_true_goal_among_all_states_as_far_away(tmp_path):
    ((_, case),) = read_solutions(write(tmp_path, SOLUTION))
    world = load_world(case.domain, case.problem, case.goals)
    assert [world.is_goal(case.states()[-1], goal) for goal in range(3)] == [g == case.goal for g in range(3)]
    near = {step.state for step in world.transitions(world.initial)}
    two_away = {step.state for state in near for step in world.transitions(state)} - near - {world.initial}
    assert len(two_away) == len(case.goals) == 3


def test_the_suite_scores_three_points_of_each_solution(tmp_path):
    write(tmp_path, SOLUTION)
    report = benchmark(tmp_path, observers="prp", jobs=1, out=tmp_path / "out")
    ((_, _, _, log_loss, guess),) = report.tables["tower"].rows
    trial = json.loads((report.folder / "trials.jsonl").read_text().splitlines()[1])
    assert log_loss.mean == pytest.approx(-np.log(trial["posteriors"])[1:4, trial["goal"]].mean())
    assert guess.mean == pytest.approx(np.log(3))


def test_the_fitted_observer_is_scored_only_on_other_people(tmp_path):
    write(tmp_path, SOLUTION, SOLUTION | {"person": 1})
    rows = benchmark(tmp_path, observers="sips", jobs=1, out=tmp_path / "out").tables["tower"].rows
    assert [row[:2] for row in rows] == [
        ["all people", "sips"],
        ["held out", "sips"],
        ["held out", "sips, fitted"],
    ]
    assert rows[2][3].mean < rows[1][3].mean


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"moves": [[0, 2], [0, 2]]}, r"the move \[0, 2\] cannot be made"),
        ({"moves": [3]}, "the line is damaged"),
        ({"moves": []}, "the solution has no moves"),
        ({"goal": [[], [], [1, 2, 3]]}, "'goal' must put the balls"),
    ],
)
def test_a_bad_line_is_an_error_with_its_number(tmp_path, fields, message):
    with pytest.raises(SipsGymError, match=f":2: {message}"):
        read_solutions(write(tmp_path, SOLUTION, SOLUTION | fields))
