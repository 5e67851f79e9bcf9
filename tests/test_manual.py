"""The examples and the pages' code run, and the calls and signatures that the pages quote are right."""

import ast
import importlib
import inspect
import os
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from functools import reduce
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
PACKAGES = [
    "sips_gym",
    *(f"sips_gym.{name}" for name in ("assistance", "baselines", "experiments", "wrappers.adapters")),
]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))


def blocks(page, language):
    """The code blocks of a page, except those after a `<!-- not run: reason -->` line."""
    found = re.findall(
        rf"(<!-- not run.*-->\n)?^```{language}\n((?s:.*?))^```", page.read_text("utf-8"), re.M
    )
    return [code for excuse, code in found if not excuse]


def run(arguments, folder):
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    result = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_example(example, tmp_path):
    assert run([example, *["--quick"] * ("--quick" in example.read_text("utf-8"))], tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda path: path.name
)
def test_python_blocks(page, tmp_path):
    named = re.search(r"Save .* as `(\w+\.py)`", page.read_text("utf-8"))
    script = named[1] if named else "page.py"
    (tmp_path / script).write_text("\n".join(blocks(page, "python")), "utf-8")
    run([script], tmp_path)
    if page in TUTORIALS:
        run_commands(page, tmp_path)


def test_the_study_is_under_40_lines():
    assert len("".join(blocks(ROOT / "docs/tutorials/test.md", "python")).splitlines()) < 40


def run_commands(page, folder):
    """Run a page's `sips-gym` commands, and count them. Those that install and test are run by CI itself."""
    lines = [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("sips-gym")
    ]
    for line in lines:
        run(["-m", "sips_gym", *shlex.split(line, comments=True)[1:]], folder)
    return len(lines)


def test_the_readmes_commands(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert run_commands(PAGES[0], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def public(dotted):
    """Return what a name such as `generate`, `sips_gym.World` or `World.heuristic` stands for, or None."""
    for package in map(importlib.import_module, PACKAGES):
        first, *attributes = dotted.removeprefix(f"{package.__name__}.").split(".")
        if first in package.__all__:
            return reduce(getattr, attributes, getattr(package, first))
    return None


def parameters_of(function):
    return [parameter for name, parameter in inspect.signature(function).parameters.items() if name != "self"]


def fault_in_call(call):
    """A call may leave arguments out, but an argument that has a parameter's name must be in its place."""
    if not callable(function := public(ast.unparse(call.func))):
        return None
    parameters = parameters_of(function)
    given = [ast.unparse(argument) for argument in call.args]
    given = given[: next((n for n, text in enumerate(given) if text == "..." or text[0] == "*"), None)]
    try:
        keywords = dict.fromkeys(keyword.arg for keyword in call.keywords if keyword.arg)
        bound = inspect.Signature(parameters).bind_partial(*given, **keywords).arguments
    except TypeError as error:
        return str(error)
    names = {parameter.name for parameter in parameters}
    misplaced = [text for name, text in bound.items() if text in given and text in names and text != name]
    return f"{misplaced[0]} is out of place" if misplaced else None


def fault_in_signature(name, quoted):
    """A signature, which is told from a call by its bare star, must be whole and have the true defaults."""
    if (function := public(name)) is None:
        return None
    plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters_of(function)]
    true = str(inspect.Signature(plain))
    return None if re.sub(r"\s+", " ", quoted).replace('"', "'") == true else f"it is {name}{true}"


def faults(text):
    """Return what is wrong with each call and signature of a public name in a page's code, run or not."""
    found = {}
    code = re.findall(r"^```python\n((?s:.*?))^```", text, re.M)
    spans = re.findall(r"`([^`]+)`", re.sub(r"^```(?s:.*?)^```", "", text, flags=re.M))
    for piece in code + spans:
        if signature := re.fullmatch(r"([\w.]+)(\([^`]*\*,[^`]*\))", piece):
            found[piece] = fault_in_signature(*signature.groups())
            continue
        with suppress(SyntaxError):  # Not all that is in backticks is Python.
            calls = [node for node in ast.walk(ast.parse(piece)) if isinstance(node, ast.Call)]
            found |= {ast.unparse(call): fault_in_call(call) for call in calls}
    return {piece: fault for piece, fault in found.items() if fault}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_quoted_calls_and_signatures_are_right(page):
    assert faults(page.read_text("utf-8")) == {}


@pytest.mark.parametrize(
    "wrong",
    [
        "TrainedPolicy(model, rationality, wrappers)",
        "TrainedPolicy(model, *, rationality=1, wrappers=())",
        "TrainedPolicy(model, *, wrappers=())",
        "sips_gym.infer_goals(problem, domain)",
        "sips_gym.OneStepActor(heat=1)",
    ],
)
def test_a_wrong_quotation_is_caught(wrong):
    assert len(faults(f"Call `{wrong}`.")) == 1
