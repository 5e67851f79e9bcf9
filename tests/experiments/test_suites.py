import io
import json
import re
import shutil
import tarfile

import numpy as np
import pytest
from PIL import Image

from sips_gym import CollapsedSIPS, OneStepActor, SipsGymError, SipsGymWarning, infer_goals
from sips_gym.baselines import PRP
from sips_gym.experiments import (
    benchmark,
    datasets,
    generate,
    infer_trajectories,
    read_trajectories,
    tower_of_london,
)
from sips_gym.experiments.cases import EpisodeCase
from sips_gym.experiments.folders import find_data
from tests.trajectories.samples import HALL, edit

DOMAIN = """(define (domain line) (:predicates (at ?x) (next ?x ?y))
  (:action go :parameters (?x ?y) :precondition (and (at ?x) (next ?x ?y))
    :effect (and (not (at ?x)) (at ?y))))"""
PROBLEM = """(define (problem fork) (:domain line) (:objects s m l1 l2 r1 r2)
  (:init (at s) (next s m) (next m l1) (next l1 l2) (next m r1) (next r1 r2)) (:goal (and <HYPOTHESIS>)))"""
GOALS = ["(at l2)", "(at r2)"]
LEFT, RIGHT = (["(go s m)", f"(go m {side}1)", f"(go {side}1 {side}2)"] for side in "lr")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.fixture
def data(tmp_path):
    """Tiny data sets in the public ones' layouts, on a road that forks after one step."""
    folder = tmp_path / "data"
    write(folder / "paper/domains/line.pddl", DOMAIN)
    write(folder / "paper/problems/line/line_problem_0.pddl", PROBLEM)
    write(folder / "paper/goals/line/goals_0.pddl", "\n".join(GOALS))
    plans = {"optimal/line/line_problem_0_goal0": LEFT, "suboptimal/line/line_problem_0_goal1_0": RIGHT}
    plans |= {f"handcrafted/line/line_problem_0_goal{goal}_0": LEFT for goal in (0, 1)}
    for name, plan in plans.items():
        write(folder / f"paper/observations/{name}.dat", "\n".join(plan))

    (archives := folder / "plans/line/100").mkdir(parents=True)
    for number, true_goal in enumerate([GOALS[1], GOALS[0], GOALS[0]]):
        members = {"domain.pddl": DOMAIN, "template.pddl": PROBLEM, "obs.dat": "\n".join(LEFT)}
        members |= {"hyps.dat": "\n".join([*GOALS, GOALS[0].upper()]), "real_hyp.dat": true_goal}
        with tarfile.open(archives / f"{number}.tar.bz2", "w:bz2") as archive:
            for name, text in members.items():
                member = tarfile.TarInfo(name)
                member.size = len(text)
                archive.addfile(member, io.BytesIO(text.encode()))

    write(folder / "people/line/domain.pddl", DOMAIN)
    write(folder / "people/line/problem.pddl", PROBLEM)
    rated = {"domain": "line/domain.pddl", "problem": "line/problem.pddl", "goals": GOALS, "actions": LEFT}
    rated |= {"actions_seen": [0, 1, 3], "mean_rating": [[0.4, 0.6], [0.5, 0.5], [0.8, 0.2]]}
    write(folder / "people/ratings.jsonl", json.dumps(rated))
    return folder


@pytest.fixture
def run(tmp_path):
    return lambda *sources, **kwargs: benchmark(sources, **{"out": tmp_path / "out", "jobs": 1, **kwargs})


@pytest.fixture
def episodes(tmp_path):
    generate(path := tmp_path / "=$x^$.jsonl", HALL, episodes=5, jobs=1)
    return path


def test_a_files_scores_are_those_of_its_posteriors(run, episodes):
    report = run(episodes, observers={"mine": CollapsedSIPS(max_searches=2)}, seeds=2)
    at_q2 = np.mean(
        [
            [
                found.posteriors[(len(found.posteriors) - 1) // 2, found.episode.goal]
                for found in infer_trajectories(episodes, CollapsedSIPS(max_searches=2), seed=seed)
            ]
            for seed in (0, 1)
        ],
        axis=0,
    )
    ((group, observer, _, q2, *_),) = report.tables["accuracy"].rows
    assert (group, observer) == (episodes.name, "mine")
    distinct = 3  # The last two episodes are copies of the first two.
    assert q2 == pytest.approx((at_q2.mean(), at_q2.std() / (distinct - 1) ** 0.5))
    assert {"accuracy", "scores", "cost", "stability", "calibration", "robustness"} <= set(report.tables)
    assert f"'{episodes.name}" in (report.folder / "accuracy.csv").read_text("utf-8-sig")
    with Image.open(report.folder / "accuracy.png") as picture:
        assert picture.width > 300


def test_a_file_that_does_not_replay_is_not_scored(run, episodes):
    edit(episodes, 3, actions=["(left)"], checks="0000 0000")
    with pytest.raises(SipsGymError, match=":3: episode 1, at the reset: the replay differs"):
        run(episodes)


def test_the_papers_layout_is_scored_with_every_observer(run, data):
    tables = run(data, suites=["accuracy", "detours"], seeds=2).tables
    rows = {row[1]: row[2:] for row in tables["accuracy"].rows}
    assert list(rows) == ["sips", "sips-paper", "birl", "birl-unbiased", "birl-oracle", "prp"]
    assert [cell.mean for cell in rows["prp"][:6]] == pytest.approx([0.5, 0.5, 1, 0.5, 0.5, 1], abs=1e-3)
    visited = {row[1]: row[-1].mean for row in tables["cost"].rows}
    assert (visited["birl-unbiased"], visited["birl-oracle"]) == (250_000, 10_000)
    *_, at_end, top_1, when_failed, top_1_when_failed, _ = tables["detours"].rows[-1]
    assert (at_end.mean, top_1.mean, when_failed, top_1_when_failed) == pytest.approx(
        (0.5, 0.5, 0, 0), abs=1e-3
    )


def test_recognition_counts_a_repeated_goal_once_and_holds_out_two_thirds(run, data):
    rows = run(data / "plans", observers="prp").tables["recognition"].rows
    scores = {row[0]: row[2:7] for row in rows if row[1] == "prp"}
    assert scores["all problems"] == pytest.approx([0.5, 0.5, 2 / 3, 2 / 3, 2 / 3])
    assert scores["held out"] == pytest.approx([0.5, 0.5, 1, 1, 1])


def test_people_are_compared_after_the_actions_that_they_saw(run, data):
    ((_, _, r),) = run(data, suites="people", observers="prp").tables["people"].rows
    ours = infer_goals(DOMAIN, PROBLEM, GOALS, LEFT, observer=PRP())[[0, 1, 3]]
    assert r == pytest.approx(np.corrcoef(ours.ravel(), [0.4, 0.6, 0.5, 0.5, 0.8, 0.2])[0, 1])


def test_with_no_data_the_other_suites_make_their_own(run):
    pytest.importorskip("sb3_contrib")
    pytest.importorskip("minigrid")
    report = run(observers="sips", seeds=1, episodes=1, train_steps=1)
    tables = report.tables
    assert len({row[0] for row in tables["accuracy"].rows}) == 4 + 1
    assert [row[1] for row in tables["robustness"].rows if row[0] == "block-words"] == [
        *["matched", "r=1", "r=4", "q=0.8", "q=0.9", "γ=0.02", "γ=0.5", "h=goal_count"],
        *["Boltzmann α=50", "optimal", "trained PPO"],
    ]
    assert len(tables["mismatch"].rows) == 2 * (3 * 9 + 4)
    assert tables["calibration"].rows[-1][:3] == ["all", "sips", 4 + 3 + 4 + 3]
    assert not any("published" in str(table) for table in tables.values())
    plots = {path.stem for path in report.folder.glob("*.png")}
    assert plots == {"accuracy", "calibration-bins", "mismatch", "robustness", "skills"}
    assert sum(-(-len(line) // 80) or 1 for line in report.summary.split("\n")) <= 24
    words = (report.folder / "report.md").read_text("utf-8")
    assert not re.search(r"[αγλ]|\b(C0|MC|AC|Q[123]|[rqh]=)", words)
    for table in tables.values():
        assert "Top-1" not in str(table) or "log loss" in str(table)

    shares = {row[1]: row[3] for row in tables["skills"].rows if row[0] == "sips_gym/BlockWords-v0"}
    assert (shares["competent"], shares["random"]) == (1, 0)


def test_a_stopped_run_repeats_nothing_that_it_finished(run, episodes):
    def stop(what, done, total):
        if done == 3:
            raise KeyboardInterrupt

    arguments, totals = {"suites": "accuracy", "observers": "sips", "seeds": 2}, []
    with pytest.raises(KeyboardInterrupt):
        run(episodes, **arguments, progress=stop)
    with (episodes.parent / "out/trials.jsonl").open("a") as journal:
        journal.write('{"key": "cut sh')
    resumed = run(episodes, **arguments, progress=lambda *args: totals.append(args[2]))
    assert set(totals) == {10 - 3}
    assert run(episodes, **arguments, progress=stop) == resumed
    assert run(episodes, **arguments, overwrite=True).tables["accuracy"] == resumed.tables["accuracy"]


def test_results_are_not_overwritten_without_the_flag(run, episodes):
    folder = run(episodes, observers="prp").folder
    with pytest.raises(SipsGymError, match="begun with other settings: its observers"):
        run(episodes, observers="birl")
    (folder / "scores.csv").write_text("my own sums")
    with pytest.raises(SipsGymError, match="holds something else"):
        run(episodes, observers="prp")
    assert (folder / "scores.csv").read_text() == "my own sums"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"suites": "acuracy"}, "did you mean 'accuracy'"),
        ({"suites": "people"}, "needs the folder of the human-ratings"),
        ({"observers": ["birl-oracel"]}, "did you mean 'birl-oracle'"),
        ({"observers": [PRP()]}, "a label each"),
        ({"seeds": 0, "train_steps": 0}, "seeds must be"),
        ({"scheduler": "127.0.0.1:1"}, "either jobs or a scheduler"),
    ],
)
def test_bad_arguments_write_nothing(run, tmp_path, arguments, message):
    with pytest.raises(SipsGymError, match=message):
        run(**arguments)
    assert not (tmp_path / "out").exists()


def test_data_sets_are_told_apart_by_more_than_a_file_name(run, data):
    shutil.copytree(data / "plans/line/100", data / "plans/line/30")
    write(data / "films/ratings.jsonl", '{"title": "Up", "stars": 5}')
    write(data / "sums/solutions.jsonl", "1 + 1 = 2")
    sets = [datasets.PAPER, datasets.RATINGS, datasets.RECOGNITION, tower_of_london.DATA]
    assert find_data([data.parent], sets) == {
        datasets.PAPER: [data / "paper"],
        datasets.RATINGS: [data / "people"],
    }
    named = run(data / "plans", suites="recognition", observers="prp").tables["recognition"]
    assert [row[:2] for row in named.rows] == [["all problems", "prp"], ["held out", "prp"]]


def test_a_left_out_goal_is_no_candidate(episodes):
    case = EpisodeCase.all_of(read_trajectories(episodes))[1]
    everything, rest = (next(each.watch(PRP(), 0)).world.goal_names for each in (case, case.without_goal()))
    assert list(rest) == [name for name in everything if name != everything[case.goal]]


def test_episodes_with_no_known_goal_are_left_out_of_scores(run, episodes):
    edit(episodes, 2, goal=None, goal_name=None)
    with pytest.warns(SipsGymWarning, match="the goal of 1 of 5 episodes is unknown"):
        assert "along 4 trajectories" in run(episodes, observers="prp").summary
    for line in range(3, 7):
        edit(episodes, line, goal=None, goal_name=None)
    with pytest.raises(SipsGymError, match="no episode's true goal is known"):
        run(episodes)


def test_a_changed_function_or_file_is_measured_afresh(run, episodes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def scores(observer):
        report = run(episodes, suites="accuracy", observers={"mine": observer}, seeds=1, out=None)
        return report.tables["accuracy"].rows

    def guided(weight):
        world = HALL.make().unwrapped.world
        return CollapsedSIPS(agent=OneStepActor(heuristic=lambda *at: weight * world.heuristic(*at)))

    def saved(temperature):
        CollapsedSIPS(agent=OneStepActor(temperature=temperature)).save("mine.json")
        return "mine.json"

    assert scores(guided(0)) != scores(guided(3))
    assert scores(saved(0.5)) != scores(saved(5))


def test_a_folder_of_something_else_is_an_error(run, tmp_path):
    with pytest.raises(SipsGymError, match="neither is nor holds one of the data sets"):
        run(tmp_path)


def test_the_public_data_is_found_whole(data_dir):
    sets = [datasets.PAPER, datasets.RATINGS, datasets.RECOGNITION]
    found = {each: folder for each, (folder,) in find_data([data_dir], sets).items()}
    assert sum(map(len, datasets.paper_cases(found[datasets.PAPER]).values())) == 186
    assert sum(map(len, datasets.rated_cases(found[datasets.RATINGS]).values())) == 16
    assert len(list(found[datasets.RECOGNITION].glob("*/100/*.tar.bz2"))) == 541


def test_a_file_that_no_suite_scores_gives_a_warning(run, data, episodes):
    with pytest.warns(SipsGymWarning, match="jsonl is ignored: it is not used by the people suite"):
        run(data, episodes, suites="people", observers="prp")
