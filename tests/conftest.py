import os
from pathlib import Path

import pytest

from sips_gym import cache


@pytest.fixture(scope="session")
def data_dir():
    """The public data sets, which docs/benchmarks.md says where to get."""
    folder = Path(os.environ.get("SIPS_GYM_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set SIPS_GYM_DATA to their folder")
    return folder


@pytest.fixture
def budget(monkeypatch):
    """A function that sets the memory budget, in megabytes, and empties the cache."""

    def set_to(megabytes):
        monkeypatch.setenv("SIPS_GYM_MEMORY_MB", megabytes)
        cache.budget.cache_clear()
        cache._items.cache_clear()

    yield set_to
    set_to("")
