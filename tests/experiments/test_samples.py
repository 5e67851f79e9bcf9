import io
import tarfile

import pytest

from sips_gym.experiments import benchmark
from tests.experiments.test_suites import DOMAIN, GOALS, LEFT, PROBLEM


def write_archive(path, actions, true_goal):
    members = {"domain.pddl": DOMAIN, "template.pddl": PROBLEM, "hyps.dat": "\n".join(GOALS)}
    members |= {"obs.dat": "\n".join(actions), "real_hyp.dat": true_goal}
    path.parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(path, "w:bz2") as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))


def test_levels_weigh_the_same_and_a_tie_is_half_a_hit(tmp_path):
    folder = tmp_path / "data" / "mine"
    write_archive(folder / "line/30/before-the-fork.tar.bz2", LEFT[:1], GOALS[0])
    for number, goal in enumerate([0, 0, 0, 1]):
        write_archive(folder / f"line/100/{number}.tar.bz2", LEFT, GOALS[goal])
    report = benchmark([folder.parent], out=tmp_path / "out", suites=["samples"], jobs=1)
    table = report.tables["samples"]
    rows = {row[1]: dict(zip(table.columns, row, strict=True)) for row in table.rows}
    assert list(rows) == ["30", "100", "all"]
    assert [rows["30"][name] for name in ("Top-1", "accuracy", "spread")] == [0.5, 1, 2]
    assert rows["30"]["log loss"] == pytest.approx(0.693, abs=1e-3)
    assert [rows["100"][name] for name in ("Top-1", "accuracy", "spread")] == [0.75, 0.75, 1]
    assert (rows["all"]["problems"], rows["all"]["Top-1"]) == (5, 0.625)
