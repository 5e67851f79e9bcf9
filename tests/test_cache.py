from types import SimpleNamespace

import pytest

from sips_gym import SipsGymError, cache


def test_the_least_recently_used_item_is_evicted(budget):
    budget("4")
    items = {key: cache.kept(key, lambda: SimpleNamespace(nbytes=10**6)) for key in "abcad"}
    again = {key: cache.kept(key, lambda: SimpleNamespace(nbytes=0)) for key in "acdb"}
    assert [again[key] is items[key] for key in "abcd"] == [True, False, True, True]


def test_an_item_above_the_budget_is_kept_alone(budget):
    budget("4")
    large = cache.kept("large", lambda: SimpleNamespace(nbytes=10**9))
    assert cache.kept("large", list) is large


def test_private_caches_get_what_the_others_leave_or_an_equal_part(budget, monkeypatch):
    class User:
        pass

    budget("800")
    monkeypatch.setattr(cache, "_working", type(cache._working)())
    first, second = User(), User()
    assert cache.allowance(first, 10**7) == 10**8
    assert cache.allowance(second, 8 * 10**7) == 9 * 10**7
    assert cache.allowance(first, 10**7) == 5 * 10**7
    del second
    assert cache.allowance(first, 10**7) == 10**8


@pytest.mark.parametrize("megabytes", ["1 GB", "0", "-5"])
def test_a_budget_that_is_no_number_is_refused(budget, megabytes):
    budget(megabytes)
    with pytest.raises(SipsGymError, match="SIPS_GYM_MEMORY_MB"):
        cache.kept("key", list)
