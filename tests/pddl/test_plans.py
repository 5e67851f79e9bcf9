import pytest

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.pddl.plans import WAIT_LABEL, PlanStep, read_action, read_plan
from sips_gym.pddl.reader import read_problem
from tests.pddl.reader_samples import PLAN, read_edited

POST = read_edited()
WALK, DROP = ("walk", "hall", "attic"), ("drop-all",)


@pytest.mark.parametrize(
    "text",
    [
        "(WALK Hall attic)\r(drop-all )",
        "; seen on Monday\n\n(walk hall attic) ; slowly\n# then\n(drop-all)\n; cost = 2 (unit cost)",
        "(walk hall attic)\n(drop-all)\nPlan cost: 2",
        "0: (walk hall attic)\n1: (drop-all)",
        "0.000: (walk hall attic) [1.000]\n1.001: (drop-all)[D:1.0; C:0.1]",
        "step 0: WALK HALL ATTIC\n     1: DROP-ALL",
        "1. walk hall attic\n2) drop-all",
        "walk hall attic (2)\ndrop-all (0)",
        "walk(hall, attic)\ndrop-all()",
        "(walk hall attic), (drop-all)",
    ],
)
def test_spellings_of_one_plan(text):
    assert [step.action for step in read_plan(text, POST)] == [WALK, DROP]


def test_steps_know_their_lines(tmp_path):
    path = tmp_path / "plan.txt"
    path.write_text(f"; a plan\n{PLAN}", encoding="utf-16", newline="\r\n")
    assert [step.where for step in read_plan(path, POST)] == [f"{path}:{line}" for line in (2, 3, 4)]


def test_waits_and_unobserved_steps():
    assert [step.action for step in read_plan("(--)\n?\n3: (?)", POST)] == [WAIT_LABEL, None, None]
    assert read_plan([None, "drop-all"], POST) == [PlanStep(None, "action 1"), PlanStep(DROP, "action 2")]


@pytest.mark.parametrize("plan", ["", "; nothing yet", []])
def test_an_empty_plan(plan):
    assert read_plan(plan, POST) == []


def test_schemas_of_one_name_may_differ():
    with pytest.warns(SipsGymWarning):
        problem = read_edited(":action drop-all", ":action walk")
    assert len(read_plan(["(walk)", "(walk hall attic)"], problem)) == 2
    with pytest.raises(SipsGymError, match="takes 0 or 2 arguments, not 1"):
        read_action("(walk hall)", problem)


def test_one_action():
    assert read_action("(Walk hall attic)", POST) == WALK
    assert read_action("(drop-all 2)", read_edited(":parameters ()", ":parameters (?n)")) == ("drop-all", 2.0)
    for text in ("?", "", "(drop-all) (drop-all)", None):
        with pytest.raises(SipsGymError, match="expected"):
            read_action(text, POST)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("(wlak hall attic)", "unknown action 'wlak'; did you mean 'walk'"),
        ("(walk hall atic)", "unknown object 'atic'; did you mean 'attic'"),
        ("(walk hall)", "'walk' takes 2 arguments, not 1"),
        ("(walk hall crate)", "argument 2 of 'walk' must be of type room"),
        ("(walk hall 3)", "argument 2 of 'walk' must be of type room"),
        ("(walk hall attic", "expected an action like"),
        ("()", "expected the name of an action"),
        ("(define (domain post)", ".*this is a domain or a problem"),
    ],
)
def test_mistakes(step, message):
    with pytest.raises(SipsGymError, match=f"^<actions>:2: {message}"):
        read_plan(f"(drop-all)\n{step}", POST)
    with pytest.raises(SipsGymError, match=f"^action 2: {message}"):
        read_plan(["(drop-all)", step], POST)


def test_a_set_is_refused():
    with pytest.raises(SipsGymError, match="in order, not a set"):
        read_plan({"(walk hall attic)", "(drop-all)"}, POST)


@pytest.mark.parametrize(
    "text", ["...\n(drop-all)\n…", "... (drop-all)\n...", "1. ...\n2. drop-all\n3. (...)"]
)
def test_dots_are_a_gap_of_unknown_length(text):
    assert [step.action for step in read_plan(text, POST)] == [..., DROP, ...]


def test_a_state_lists_its_atoms_and_the_fluents_that_changed():
    domain = (
        "(define (domain d) (:predicates (p ?x)) (:functions (fuel) (load ?x)) (:action a :effect (and)))"
    )
    start = "(define (problem q) (:domain d) (:objects b) (:init (= (fuel) 5) (= (load b) 1)) (:goal (p b)))"
    problem = read_problem(domain, start)
    (step,) = read_plan(["(:STATE (p b) (= (load b) 2.5))"], problem)
    assert (step.action, step.state.atoms) == (None, {("p", "b")})
    assert step.state.values == {("fuel",): 5, ("load", "b"): 2.5}
    for facts, message in [
        ("(= (fual) 2)", "not a fluent"),
        ("(not (p b))", "expected facts"),
        ("p", "expected facts"),
    ]:
        with pytest.raises(SipsGymError, match=f"action 1.*{message}"):
            read_plan([f"(:state {facts})"], problem)
