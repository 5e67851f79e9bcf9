import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The public data sets, which docs/benchmarks.md says where to get."""
    folder = Path(os.environ.get("SIPS_GYM_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set SIPS_GYM_DATA to their folder")
    return folder
