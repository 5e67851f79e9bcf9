"""Whatever is done to a file, it is read or refused with a `SipsGymError`."""

import random
import re
from contextlib import suppress

import pytest

from sips_gym.errors import SipsGymError
from sips_gym.pddl.interpreter import Interpreter
from sips_gym.pddl.plans import read_plan
from sips_gym.pddl.reader import read_goals, read_problem
from sips_gym.text import decode
from tests.pddl.reader_samples import DOMAIN, GOALS, PLAN, PROBLEM

SAMPLES = {"domain": DOMAIN, "problem": PROBLEM, "goals": GOALS, "plan": PLAN}
WORD = re.compile(r"[^\s()]+|[()]")
LEAF = re.compile(r"\([^()]*\)")
PIECES = [
    *WORD.findall(DOMAIN + PROBLEM),
    *LEAF.findall(DOMAIN + PROBLEM),
    *("", "()", "(())", "(either)", "(-)", "(not)", "-", "?", "/", ",", ";", "[", "1/0", "1e999", "nan", "é"),
    *("<hypothesis>", "\n; (:actions inside busy)\n"),
]


def mutate(text, rng):
    for _ in range(rng.randint(1, 2)):
        start, end = rng.choice([match.span() for match in rng.choice([WORD, LEAF]).finditer(text)])
        text = f"{text[:start]} {rng.choice(PIECES)} {text[rng.choice([start, end]) :]}"
    data = bytearray(text.encode(rng.choice(["utf-8", "utf-16"])))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.05 else data)


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_mutations(kind):
    rng = random.Random(0)
    accepted = 0
    for _ in range(500):
        with suppress(SipsGymError):
            files = {**SAMPLES, kind: decode(mutate(SAMPLES[kind], rng), kind)}
            problem = read_problem(files["domain"], files["problem"])
            interpreter = Interpreter(problem, problem.initial)
            interpreter.successors()
            for goal in read_goals(files["goals"], problem):
                interpreter.holds(goal.formula)
                assert read_goals([goal.name], problem) == (goal,)
            read_plan(files["plan"], problem)
            accepted += 1
    assert 0 < accepted < 500
