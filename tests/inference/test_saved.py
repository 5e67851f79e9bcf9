import json
import sys

import pytest

from sips_gym import (
    AgentModel,
    BoundedPlanner,
    CollapsedSIPS,
    OneStepActor,
    PolicySIPS,
    SipsGymError,
    SpatialSIPS,
)
from sips_gym.inference.saved import KINDS, load_observer, observer_json
from sips_gym.observers import observer_settings

HEADER = {"format": "sips-gym-observer", "version": 1}


def holding(agent):
    return json.dumps({**HEADER, "observer": {"type": "CollapsedSIPS", "agent": agent}})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "settings",
    [
        observer_settings("sips"),
        observer_settings("sips-human"),
        SpatialSIPS(stride=0.2),
        PolicySIPS(lapses=[0.2]),
        CollapsedSIPS(agent=AgentModel([k() for k in KINDS])),
    ],
)
def test_settings_read_back_equal(settings, encoding, tmp_path):
    (path := tmp_path / "mine").write_text(observer_json(settings, {"note": "passed over"}), encoding)
    assert observer_settings(str(path)) == settings


def test_settings_read_back_with_sorted_keys_and_a_point_in_every_number(tmp_path):
    settings = observer_settings("sips")
    resaved = json.dumps(json.loads(observer_json(settings, {}), parse_int=float), sort_keys=True)
    (path := tmp_path / "mine.json").write_text(resaved)
    assert load_observer(path) == settings


def test_version_1_opens(tmp_path):
    planner = {
        "type": "BoundedPlanner",
        "heuristic": ["maze", "default"],
        "slips_like": {"type": "OneStepActor"},
    }
    (path := tmp_path / "mine.json").write_text(
        holding({"type": "AgentModel", "kinds": [planner], "weights": [2]})
    )
    kind = BoundedPlanner(heuristic=("maze", "default"), slips_like=OneStepActor())
    assert load_observer(path) == CollapsedSIPS(agent=AgentModel([kind], [2]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ":1: this is not a sips-gym-observer file, or is damaged"),
        ("[1]", "this is not a sips-gym-observer file"),
        ("[" * 100_000, "damaged"),
        (json.dumps({**HEADER, "version": 2}), "format version 2.*upgrade"),
        (json.dumps(HEADER), '"observer" must be'),
        (holding({"type": "this.s"}), "unknown type 'this.s'"),
        (holding({"type": "OneStepActor", "temprature": 1}), "did you mean 'temperature'"),
        (holding({"type": "OneStepActor", "temperature": float("nan")}), "temperature must be"),
        (holding({"type": "BoundedPlanner", "search": "this.s"}), "search must be a function"),
        (holding({"type": "AgentModel"}), "damaged.*kinds"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_file_is_refused_by_name_and_imports_nothing(content, message, tmp_path):
    (path := tmp_path / "mine.json").write_text(content)
    with pytest.raises(SipsGymError, match=f"mine.json.*{message}"):
        load_observer(path)
    assert "this" not in sys.modules


def test_a_missing_file_is_not_taken_for_a_misspelt_name():
    with pytest.raises(SipsGymError, match=r"absent\.json: no such file"):
        observer_settings("absent.json")
