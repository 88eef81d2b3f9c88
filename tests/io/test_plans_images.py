"""Plans that are pictures."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from plan_samples import EIGHT_WAYS, joined, kinds_at, read

from haapdr_jax.errors import InputError


@pytest.mark.parametrize("pixel_m", [0.03, 0.2, 0.5])
def test_image(tmp_path, pixel_m):
    image = Image.new("RGBA", (200, 200))
    pen = ImageDraw.Draw(image)
    pen.line((0, 0, 199, 199), "black")
    pen.rectangle((150, 0, 199, 49), (0, 0, 250))
    image.save(tmp_path / "plan.png")
    keys = {"pixel_m": pixel_m, "corner_m": [-5, 100], "colours": {"stairs": [0, 0, 255]}}
    plan = read(tmp_path / "plan.png", **keys)
    north_east, east, west = np.array([[175, 175], [175, 100], [25, 100]]) * pixel_m + (-5, 100)
    assert kinds_at(plan, north_east, east) == ["stairs", "open"]
    assert joined(plan, north_east, east)
    assert not joined(plan, east, west, ways=EIGHT_WAYS)
    assert plan.kinds.shape[0] * plan.cell_m == pytest.approx(200 * pixel_m)


def test_image_of_16_bits_with_floor_info(tmp_path):
    pixels = np.full((50, 100), 60_000, np.uint16)
    pixels[:, 50] = 5000
    Image.fromarray(pixels).save(tmp_path / "plan.png")
    (tmp_path / "floor_info.json").write_text('{"map_info": {"width": 10, "height": 5}}')
    assert kinds_at(read(tmp_path), (4.9, 2), (5.1, 2)) == ["open", "wall"]


def test_invalid_images(tmp_path):
    path = tmp_path / "plan.png"
    Image.new("L", (50, 50)).save(path)
    with pytest.raises(InputError, match=r"no scale. Set plans\.pixel_m"):
        read(path)
    with pytest.raises(InputError, match="nothing on floor 0 is walkable"):
        read(path, pixel_m=0.1)
    path.write_bytes(path.read_bytes()[:45])
    with pytest.raises(InputError, match="cannot be read"):
        read(path, pixel_m=0.1)
    Image.new("1", (10_000, 10_000)).save(path)
    with pytest.raises(InputError, match="million pixels"):
        read(path, pixel_m=0.1)
