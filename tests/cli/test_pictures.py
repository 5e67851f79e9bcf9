import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from sips_gym import SipsGymError
from sips_gym.cli import app
from sips_gym.cli.pictures import PictureFiles, watch_and_draw
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.inference.replay import replay
from sips_gym.observers import make_observer
from sips_gym.pddl.plans import read_plan


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def demo(options):
    return CliRunner().invoke(app, ["demo", *options.split()], catch_exceptions=False).output


def test_the_demo_writes_all_three_pictures_and_prints_the_same(tmp_path):
    assert demo("--plot a.pdf --storyboard b.PNG --gif c.gif") == demo("")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with Image.open("b.PNG") as storyboard, Image.open("c.gif") as gif:
        assert (storyboard.format, gif.n_frames) == ("PNG", 33)


def test_a_file_is_replaced_only_on_request(tmp_path):
    (tmp_path / "a.svg").write_text("mine")
    with pytest.raises(SipsGymError, match="--overwrite"):
        demo("--gif new.gif --plot a.svg")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.svg": "mine"}
    demo("--plot a.svg --overwrite")
    assert "blue gem" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot a.gif", "must end in .png"),
        ("--gif a.png", "must end in .gif"),
        ("--plot nowhere/a.png", "no folder nowhere"),
        ("--plot a.png --storyboard ./a.png", "both be written"),
    ],
)
def test_bad_paths_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(SipsGymError, match=message):
        demo(options)
    assert not list(tmp_path.iterdir())


def test_a_plan_with_gaps_and_waits_is_drawn_on_the_tasks_own_map(tmp_path):
    world = DoorsKeysGemsEnv("hall").world
    steps = replay(world, read_plan(["(right)", "(--)", None, "(right)"], world.task.problem))
    rows = [
        watch_and_draw(world, steps, make_observer(world, "sips"), files)
        for files in (PictureFiles(), PictureFiles(storyboard=tmp_path / "a.svg", gif=tmp_path / "b.gif"))
    ]
    assert np.array_equal(*rows)
    assert ", state unknown" in (tmp_path / "a.svg").read_text()
