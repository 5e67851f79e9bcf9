import pytest

from sips_gym import jit


@pytest.fixture(params=["default", "plain"])
def implementation(request, monkeypatch):
    """Runs a test under the implementation that this numba gets, and under the fallback."""
    if request.param == "plain":
        monkeypatch.setattr(jit, "_Kernel", jit.plain.kernel)
        monkeypatch.setattr(jit, "_Callee", jit.plain.callee)
