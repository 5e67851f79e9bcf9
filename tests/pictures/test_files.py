import numpy as np
import pytest
from PIL import Image, ImageSequence

from sips_gym import SipsGymError
from sips_gym.pictures.files import save_gif

FRAMES = [np.full((4, 6, 3), colour, np.uint8) for colour in ([213, 94, 0], [0, 114, 178], [255, 255, 255])]


def test_a_gif_holds_the_frames_at_the_given_rate(tmp_path):
    save_gif(iter(FRAMES), tmp_path / "a.gif", fps=5)
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.info["duration"], gif.info["loop"]) == (200, 0)
        assert np.array_equal([np.array(f.convert("RGB")) for f in ImageSequence.Iterator(gif)], FRAMES)


@pytest.mark.parametrize(
    ("frames", "fps", "message"),
    [
        ([], 4, "at least one frame"),
        ([None], 4, "render_mode='rgb_array'"),
        (["text"], 4, "render_mode='rgb_array'"),
        ([FRAMES[0], FRAMES[1][:2]], 4, "frame 1 has shape"),
        (FRAMES, 0, "fps must be"),
    ],
)
def test_bad_input_leaves_the_file_as_it_was(tmp_path, frames, fps, message):
    path = tmp_path / "a.gif"
    path.write_text("old")
    with pytest.raises(SipsGymError, match=message):
        save_gif(frames, path, fps=fps)
    assert path.read_text() == "old"


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(SipsGymError, match=r"cannot write .*nowhere"):
        save_gif(FRAMES, tmp_path / "nowhere" / "a.gif")
