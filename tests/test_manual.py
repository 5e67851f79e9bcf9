"""Every example runs, and so does the code in the README and the docs."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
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
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    run(["page.py"], tmp_path)


def test_the_readmes_commands(tmp_path):
    """Those that install and test are run by CI itself."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    lines = [
        line for block in blocks(PAGES[0], "sh") for line in block.splitlines() if line.startswith("sips-gym")
    ]
    assert lines
    for line in lines:
        run(["-m", "sips_gym", *shlex.split(line, comments=True)[1:]], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
