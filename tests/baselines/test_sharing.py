import gc
import weakref

import numpy as np
import pytest

from sips_gym.baselines import BIRL, PRP, OptimalAgent
from sips_gym.errors import SipsGymWarning
from sips_gym.planning import workspace
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.values import exact
from tests.baselines.worlds import JUMP, LEFT, Chasm, Corridor, Tangle, blocks, wander, watched


def test_observers_and_agents_of_one_world_list_it_once():
    world = Corridor(50)
    watched(world, BIRL(), 2)
    assert world.calls == 51
    assert watched(world, PRP(), 7).states_visited == 51
    agent = OptimalAgent().make_agent(world)
    agent.reset(0, np.random.default_rng(0))
    assert agent.act(9) == LEFT
    assert world.calls == 52


def test_old_worlds_are_let_go():
    world = Corridor()
    first = weakref.ref(world)
    for _ in range(40):
        watched(world, "birl", 2)
        world = Corridor()
    gc.collect()
    assert first() is None


def test_what_fits_does_not_depend_on_earlier_episodes():
    class Islands(Corridor):
        def transitions(self, cell):
            return [
                step._replace(state=step.state + cell // 10 * 10) for step in super().transitions(cell % 10)
            ]

    world, settings = Islands(), PRP(max_states=6)
    observers = [watched(world, settings, start) for start in (2, 12)]
    with pytest.warns(SipsGymWarning, match="over 6 states"):
        assert not watched(world, settings, 8).converged
    observers[0].update(LEFT, 1)
    assert all(observer.converged for observer in observers)
    assert observers[0].posterior.tolist() == watched(Islands(), settings, 2, [(LEFT, 1)]).posterior.tolist()


def test_values_under_chance_do_not_depend_on_other_settings_or_starts():
    world = Tangle(1, 3)
    steps = wander(world, 0, 6, seed=2)
    for start in (8, 24, 3):
        watched(world, PRP(discount=0.9), start)
        watched(world, BIRL(discount=0.5), start)
    fresh = watched(Tangle(1, 3), BIRL(), 0, steps).posterior
    assert watched(world, BIRL(), 0, steps).posterior == pytest.approx(fresh, abs=1e-9)


@pytest.mark.filterwarnings("ignore:the values have not converged")
def test_search_does_not_depend_on_what_is_kept(monkeypatch):
    world, settings = blocks(), PRP(max_states=0, search_budget=3)
    steps = wander(world, world.initial, 12, seed=0)
    observers = [watched(world, settings, world.initial, steps) for _ in range(2)]
    monkeypatch.setattr(workspace, "allowance", lambda *_: 0)
    monkeypatch.setattr(workspace, "_SMALL_BYTES", 0)
    observers.append(watched(PDDLWorld(world.task), settings, world.initial, steps))
    assert len({(*observer.posterior, observer.states_visited) for observer in observers}) == 1


def test_running_out_of_sweeps_is_reported(monkeypatch):
    monkeypatch.setattr(exact, "_MOST_SWEEPS", 3)
    with pytest.warns(SipsGymWarning, match="ran out of sweeps"):
        assert not watched(Chasm(), "birl", "edge", [(JUMP, "pit")]).converged
