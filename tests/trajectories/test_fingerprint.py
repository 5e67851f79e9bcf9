import functools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from sips_gym import OneStepActor, Transition, World
from sips_gym.trajectories.fingerprint import fingerprint

SCRIPT = """
import functools, threading
import gymnasium as gym, numpy as np
from sips_gym.trajectories.fingerprint import fingerprint
import config
NAMES = {{"a", "b", "c", {in_set}}}
SCALE = {in_global}
class Base:
    offset = {in_class}
    @property
    def half(self): return {in_property}
class Thing(Base):
    def __init__(self): self._weights, self.lock, self.me = np.full(2000, {in_array}), threading.Lock(), self
    def estimate(self, state): return helper(state) + config.BIAS
@functools.cache
def helper(state, power={in_default}):
    return [SCALE * state ** power + {in_code} for _ in NAMES if _ in {{"x", "y"}}]
def make(factor): return lambda state: factor * Thing().estimate(state)
value = [make({in_closure}), Thing().estimate, functools.partial(max, {in_partial})]
value.append(gym.make("FrozenLake-v1"))
"""
PLACES = ["set", "global", "class", "property", "array", "default", "code", "closure", "partial"]


@pytest.fixture
def config(tmp_path, monkeypatch):
    (tmp_path / "config.py").write_text("BIAS = 1")
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("config")
    del sys.modules["config"]


def script(**changed):
    return SCRIPT.format(**{f"in_{place}": changed.get(place, 1) for place in PLACES})


def of_script(**changed):
    exec(script(**changed), namespace := {"__name__": "script"})
    return fingerprint(namespace["value"])


def test_whatever_a_function_depends_on_changes_its_fingerprint(config):
    found = [of_script(), *(of_script(**{place: 2}) for place in PLACES)]
    assert of_script() == found[0]
    config.BIAS = 2
    assert len({*found, of_script()}) == len(PLACES) + 2


def test_it_is_the_same_in_every_process(config, tmp_path):
    (tmp_path / "run.py").write_text(script() + "print(fingerprint(value))")
    printed = {
        subprocess.check_output(
            [sys.executable, tmp_path / "run.py"], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(printed) == 1


class Corridor(World):
    goal_names = ("end",)

    def __init__(self, length):
        self._length, self._lock = length, threading.Lock()

    def transitions(self, cell):
        return [Transition(0, min(cell + 1, self._length))]

    def is_goal(self, cell, goal):
        return cell == self._length


def test_a_world_keeps_its_fingerprint_as_it_is_used():
    actor = OneStepActor(heuristic=(world := Corridor(4)).heuristic)
    before = fingerprint(actor)
    assert world.heuristic(0, 0) == 4
    assert fingerprint(actor) == before != fingerprint(OneStepActor(heuristic=Corridor(5).heuristic))


def test_a_network_is_told_apart_by_its_weights():
    torch = pytest.importorskip("torch")
    network = torch.nn.Linear(3, 2)
    before = fingerprint(network)
    network(torch.ones(3))
    assert fingerprint(network) == before
    network.bias.data += 1
    assert fingerprint(network) != before


def test_values_that_look_alike_differ():
    values = [1, 1.0, "1", True, [1], (1,), {1}, [[1], 2], [[1, 2]], {1: 2}, np.ones(2), np.ones((2, 1))]
    values += [
        np.sin,
        np.cos,
        functools.reduce,
        [1].count,
        [2].count,
        np.array([{"a": 1}]),
        np.array([{"a": 2}]),
    ]
    assert len(set(map(fingerprint, values))) == len(values)
