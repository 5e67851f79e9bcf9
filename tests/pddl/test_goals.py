import pytest

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.pddl.reader import read_goals
from sips_gym.pddl.syntax import And, Atom, Goal
from tests.pddl.reader_samples import GOALS, read_edited

POST = read_edited()


def test_a_file_a_text_and_a_list_agree(tmp_path):
    path = tmp_path / "goals.dat"
    path.write_text(f"; candidates\n\n{GOALS.upper()}", encoding="utf-16", newline="\r\n")
    assert read_goals(path, POST) == read_goals(GOALS, POST) == read_goals(GOALS.splitlines(), POST)


@pytest.mark.parametrize(
    "text",
    [
        "(HOLDING crate),(inside  hall)",
        "(holding crate) (inside hall)",
        "(and (holding crate)\n     (inside hall))",
        "(:goal (and (holding crate) (and (inside hall))))",
    ],
)
def test_spellings_of_one_goal(text):
    assert [goal.name for goal in read_goals(text, POST)] == ["(and (holding crate) (inside hall))"]


def test_names_read_back():
    texts = [
        *GOALS.splitlines(),
        "(= battery (+ 0.1234567890123456789 1e30 (- 2)))",
        "(exists (?x - (either room letter) ?y) (forall (?x) (or (= ?x ?y))))",
    ]
    goals = read_goals(texts, POST)
    assert read_goals([goal.name for goal in goals], POST) == goals


def test_the_default_is_the_problems_goal():
    assert read_goals(None, POST) == (Goal("(lying crate hall)", POST.goal),)


@pytest.mark.parametrize("placeholder", ["<HYPOTHESIS>", "(and\n<HYPOTHESIS>\n)"])
def test_a_template_has_no_goal(placeholder):
    problem = read_edited("(lying crate hall)", placeholder)
    assert read_goals(GOALS, problem) == read_goals(GOALS, POST)
    with pytest.raises(SipsGymError, match="no goal of its own"):
        read_goals(None, problem)


def test_the_rest_of_a_template_joins_every_goal():
    problem = read_edited("(lying crate hall)", "(and (inside hall) <HYPOTHESIS>)")
    assert read_goals("(busy)", problem) == (Goal("(busy)", And((Atom("inside", ("hall",)), Atom("busy")))),)


def test_repeated_goals_are_kept_with_one_warning():
    goals = ["(busy) (inside hall)", "(busy)", "(inside hall), (busy)", "(busy)"]
    with pytest.warns(SipsGymWarning, match="goal 3: this goal repeats goal 1") as caught:
        assert len(read_goals(goals, POST)) == 4
    assert len(caught) == 1
    with pytest.raises(SipsGymError, match="<goals>:3: this goal repeats the one on line 1"):
        read_goals("\n".join(goals), POST, strict=True)


def test_a_comma_does_not_join_lines_silently():
    with pytest.warns(SipsGymWarning, match="<goals>:1: the line ends with a comma"):
        assert len(read_goals("(busy),\n(inside hall)", POST)) == 2


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ("(busy)\n(holding crat)", "<goals>:2: unknown object 'crat'; did you mean 'crate'"),
        (["(busy)", "(holding hall)"], "goal 2: argument 1 of 'holding' must be of type parcel"),
        ("(busy)\n(and (busy)\n(inside hall)", "<goals>:2: .*never closed"),
        ("(busy)\n(inside hall))", r"<goals>:2: one '\)' too many"),
        ("(busy)\nholding crate", "<goals>:2: expected a goal in parentheses"),
        ("(holding ?p)", "undeclared variable"),
        ("(< (total-cost) 3)", "cannot depend on 'total-cost'"),
        ("(define (problem p))", "this is a domain or a problem"),
        ("; none\n", "there is none"),
        ([], "empty"),
        ([3], "goal 1: expected a string"),
        (3, "must be a path or PDDL text"),
    ],
)
def test_mistakes(goals, message):
    with pytest.raises(SipsGymError, match=message):
        read_goals(goals, POST)


@pytest.mark.parametrize("goals", [{"(busy)", "(inside hall)"}, {"work": "(busy)"}])
def test_a_set_or_a_dict_is_refused(goals):
    with pytest.raises(SipsGymError, match=f"in order, not a {type(goals).__name__}"):
        read_goals(goals, POST)
