import gzip
import json

import numpy as np
import pytest

from sips_gym import SipsGymError, infer_destination, scores
from sips_gym.experiments import benchmark
from sips_gym.experiments.robot_paths import read_paths

# A wall at x = 5, open above y = 8. The way to the first goal leads away from it, and past the second.
MAP = "\n".join("@@@@@@@@.." if line == 5 else "." * 10 for line in range(10))
PATH = np.linspace((4, 1), (4, 8.5), 14).tolist()
RECORD = {"map": "a", "goals": [[7, 1], [1, 1]], "goal": 0, "path": PATH}


def data_set(folder, record=RECORD, packed=gzip.compress(MAP.encode())):  # noqa: B008
    (folder / "maps").mkdir(parents=True)
    for name in "ab":
        (folder / "maps" / f"{name}.txt.gz").write_bytes(packed)
    (folder / "paths.jsonl").write_text(
        f"{json.dumps(record)}\n{json.dumps({**record, 'map': 'b', 'goal': 1})}"
    )
    return folder


def test_the_suite_scores_all_maps_and_those_held_out(tmp_path):
    table = benchmark(data_set(tmp_path / "data"), out=tmp_path / "out", jobs=1).tables["paths"]
    top_1 = {(row[0], row[1]): row[2].mean for row in table.rows}
    assert top_1 == {
        ("all maps", "sips"): 0.5,
        ("all maps", "closest toward"): 0.5,
        ("held out", "sips"): 0,
        ("held out", "closest toward"): 0,
    }


def test_lines_are_x_and_the_rows_scored_are_the_published_ones(tmp_path):
    case = read_paths(data_set(tmp_path))[0]
    assert np.argwhere(case.obstacles.blocked).tolist() == [[5, y] for y in range(8)]
    assert case.rows_scored == np.linspace(0, 14, 8, dtype=int)[1:-1].tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"record": {**RECORD, "goal": 2}}, "paths.jsonl:1: the true goal is number 2"),
        ({"record": {**RECORD, "path": [[1, 2], [3]]}}, "paths.jsonl:1: 'path' must be a list of points"),
        ({"record": {**RECORD, "map": "c"}}, "c.txt.gz"),
        ({"packed": b"plain text"}, "a.txt.gz: the file is damaged"),
        ({"packed": gzip.compress(b"..\n.")}, "as many lines"),
    ],
)
def test_damage_is_named(tmp_path, change, message):
    with pytest.raises(SipsGymError, match=message):
        _ = read_paths(data_set(tmp_path, **change))[0].obstacles


def test_a_published_map(data_dir):
    cases = [case for case in read_paths(data_dir / "continuous-paths") if "Archipelago" in case.map_name]
    posteriors = [infer_destination(case.path, case.goals, obstacles=case.obstacles) for case in cases]
    hits = [
        scores.top_1(rows[case.rows_scored], case.goal) for rows, case in zip(posteriors, cases, strict=True)
    ]
    assert np.mean(hits) > 0.5
