import pytest

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.planning.loading import load_world

DOMAIN = "(define (domain lamp) (:predicates (lit)) (:action switch :effect (lit)))"
PROBLEM = "(define (problem dusk) (:domain candle) (:init) (:goal (lit)))"


def test_files_that_are_loaded_again_warn_again():
    for _ in range(2):
        with pytest.warns(SipsGymWarning, match="candle"):
            load_world(DOMAIN, PROBLEM)
    with pytest.raises(SipsGymError, match="strict=True"):
        load_world(DOMAIN, PROBLEM, strict=True)


@pytest.mark.filterwarnings("ignore::sips_gym.SipsGymWarning")
def test_heuristics_that_are_the_same_on_a_task_share_a_table():
    graph = load_world(DOMAIN, PROBLEM).new_state_graph()
    assert graph.table("optimistic") is graph.table("h_ff") is graph.table("default")
    assert graph.table("h_add") is not graph.table("default")
