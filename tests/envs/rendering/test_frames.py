import numpy as np
import pytest

from sips_gym import SipsGymError
from sips_gym.envs.rendering.frames import VideoFrames, as_rgb


@pytest.mark.parametrize(
    ("pixel", "expected"),
    [
        (np.uint8([255, 51, 0, 255]), [255, 51, 0]),
        ([1.0, 0.2, 0.0], [255, 51, 0]),
        ([1.001, 0.2, -0.001, 1.0], [255, 51, 0]),
        ([255.0, 51.0, 0.0], [255, 51, 0]),
        ([1, 1, 0], [1, 1, 0]),
        ([0.2], [51, 51, 51]),
        (True, [255, 255, 255]),
    ],
)
def test_any_image_becomes_uint8_rgb(pixel, expected):
    frame = as_rgb([[pixel] * 2])
    assert (frame.dtype, frame.tolist()) == (np.uint8, [[expected] * 2])


@pytest.mark.parametrize("image", [None, "text", [["a"]], np.zeros((2, 2, 5)), np.zeros((0, 2, 3))])
def test_what_is_no_image_is_refused(image):
    with pytest.raises(SipsGymError, match="frame 3 is not"):
        as_rgb(image, "frame 3")


def test_video_frames_keep_the_first_size_made_even():
    frames, image = VideoFrames(), np.arange(45, dtype=np.uint8).reshape(3, 5, 3)
    first, later = frames.fit(image), frames.fit(np.zeros((8, 4, 3), np.uint8))
    assert first.shape == later.shape == (4, 6, 3)
    assert np.array_equal(first[:3, :5], image)
    assert later[..., 0].tolist() == [[255, 255, 0, 0, 255, 255]] * 4
