import pytest

from sips_gym.envs.domains.gem_layouts import LAYOUTS
from sips_gym.envs.domains.gem_map import GemMap, read_map
from sips_gym.errors import SipsGymError

TEXT = "b#r\n.D.\nk@k\n"
MAP = GemMap(3, 3, (1, 2), ((1, 0),), ((1, 1),), ((0, 2), (2, 2)), {"red": (2, 0), "blue": (0, 0)})


def test_gems_come_in_order_of_colour():
    assert list(read_map(TEXT).gems) == ["red", "blue"]


@pytest.mark.parametrize(
    "text", [TEXT, "\ufeffb#r\r\n.D.\r\nk@k\r\n", "b#r\r.D.\rk@k", "\n\n\tb\t#\tr  \n\n  . D .\nk@k \n \n"]
)
def test_text_and_files_may_be_untidy(text, tmp_path):
    path = tmp_path / "me@home.txt"
    path.write_bytes(text.encode())
    assert read_map(text) == read_map(path) == read_map(str(path)) == MAP


def test_a_file_may_be_in_utf_16(tmp_path):
    path = tmp_path / "map.txt"
    path.write_text(TEXT, encoding="utf-16")
    assert read_map(path) == MAP


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_map_reads_back_from_its_text(name):
    assert read_map(str(read_map(name))) == read_map(name)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("@.r\n\n.x.", "<map>:3: unknown symbol 'x'"),
        ("@.r\n# #", "<map>:2: this row has 2 cells but the first has 3"),
        ("@.r\n@..", "<map>:2: a second agent"),
        ("@.r\n..r", "<map>:2: a second red gem"),
        ("..r\n...", "no agent"),
        ("@..", "no gem"),
        ("\n\n", "empty"),
        ("@r" + "." * 999, "at most 100"),
        ("backtrak", "did you mean 'backtrack'"),
        ("maps/missing.txt", "neither a file nor a built-in map"),
        ("me@home/missing.txt", "neither a file nor a built-in map"),
        (3, "must be a map's name"),
    ],
)
def test_mistakes_are_named(layout, message):
    with pytest.raises(SipsGymError, match=message):
        read_map(layout)


def test_a_mistake_in_a_file_names_the_file(tmp_path):
    path = tmp_path / "maze.txt"
    path.write_text("@.r\n.?.")
    with pytest.raises(SipsGymError, match=r"maze\.txt:2: unknown symbol"):
        read_map(path)
