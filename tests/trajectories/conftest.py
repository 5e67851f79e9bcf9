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
