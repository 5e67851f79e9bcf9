import pytest

from sips_gym.experiments import generate
from tests.trajectories.samples import HALL


@pytest.fixture
def path(tmp_path):
    return tmp_path / "episodes.jsonl"


@pytest.fixture
def recorded(path):
    """A file of three episodes, on lines 2 to 4."""
    generate(path, HALL, episodes=3, jobs=1)
    return path


@pytest.fixture
def store(tmp_path, monkeypatch):
    """The folder of Minari's data sets."""
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    return tmp_path / "minari"
