"""Reading, pairing and capturing images."""

import cv2
import numpy as np
import pytest
from stereo_scenes import CHESSBOARD, poses, render_pair

from slalom_calibration import pair_images, read_image
from slalom_calibration.imaging.capture import PairCollector, SelectionParameters
from slalom_calibration.imaging.images import SUFFIXES
from slalom_calibration.imaging.pairing import pair_in_one_folder
from slalom_core import InputError, Transform

RAMP = np.tile(np.arange(256, dtype=np.uint8), (64, 1))


def touch(folder, names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / name).touch()
    return folder


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("left{}.jpg", "right{}.jpg"),
        ("left_{:03}.png", "Right-{}.JPG"),
        ("{}_L.png", "{}_R.png"),
        ("cam0_{}.png", "cam1_{}.png"),
        ("shot{}_cam1.png", "shot{}_cam2.png"),
        ("imgleft{}.bmp", "imgright{}.bmp"),
        ("1403636579.{}.png", "1403636579.{}.png"),
        ("f{0}_at_9{0}1.png", "f{0}_at_9{0}7.png"),
        ("왼쪽 {}.png", "오른쪽 {}.png"),
    ],
)
def test_a_missing_image_shifts_no_pair(tmp_path, left, right):
    lefts = touch(
        tmp_path / "a", [*map(left.format, (1, 2, 3, 10, 11)), "._left1.jpg", "notes.txt"]
    )
    pairs, unpaired = pair_images(
        lefts, touch(tmp_path / "b", map(right.format, (1, 3, 10, 11, 12)))
    )
    assert [(a.name, b.name) for a, b in pairs] == [
        (left.format(n), right.format(n)) for n in (1, 3, 10, 11)
    ]
    assert [file.name for file in unpaired] == [left.format(2), right.format(12)]


def test_one_folder_may_hold_both_sides(tmp_path):
    touch(tmp_path, ["left1.png", "left2.png", "right2.png", "right1.png"])
    assert [b.name for _, b in pair_images(tmp_path, tmp_path)[0]] == ["right1.png", "right2.png"]


def test_a_single_folder_is_split_by_subfolder_or_by_name_or_else_into_halves(tmp_path):
    def first_pair(folder):
        return [(each.path.name, each.half) for each in pair_in_one_folder(folder)[0][0]]

    named = touch(tmp_path / "named", ["1_L.png", "1_R.png"])
    assert first_pair(named) == [("1_L.png", None), ("1_R.png", None)]
    both = touch(tmp_path / "both", ["left_right_1.png", "left_right_2.png"])
    assert first_pair(both) == [("left_right_1.png", "left"), ("left_right_1.png", "right")]
    touch(tmp_path / "Left", ["a1.png", "a2.png"])
    touch(tmp_path / "Right", ["b1.png", "b2.png"])
    assert first_pair(tmp_path) == [("a1.png", None), ("b1.png", None)]


@pytest.mark.parametrize(
    ("left", "right", "complaint"),
    [
        (["a1.png", "a2.png"], ["b3.png", "b4.png"], "no names match"),
        (["a.png", "b.png"], ["c.png", "d.png"], "no names match"),
        (["1.png", "01.jpg", "2.png"], ["1.png", "2.png"], "has the same key as"),
        (["notes.txt"], ["1.png"], "holds no images"),
    ],
)
def test_names_that_cannot_be_paired_are_refused(tmp_path, left, right, complaint):
    with pytest.raises(InputError, match=complaint):
        pair_images(touch(tmp_path / "a", left), touch(tmp_path / "b", right))


@pytest.mark.parametrize("image", [RAMP, np.dstack([RAMP] * 3), RAMP.astype(np.uint16) * 16])
def test_colour_and_twelve_bit_images_read_as_the_same_grey(tmp_path, image):
    (tmp_path / "é 사진.png").write_bytes(cv2.imencode(".png", image)[1].tobytes())
    assert read_image(tmp_path / "é 사진.png") == pytest.approx(RAMP, abs=1)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp"])
def test_half_an_image_is_corrupt(tmp_path, suffix):
    data = cv2.imencode(suffix, RAMP)[1].tobytes()
    (tmp_path / "cut").write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(InputError, match="cut: is corrupt"):
        read_image(tmp_path / "cut")


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *((each, []) for each in SUFFIXES if each != ".ppm"),
        (".webp", [cv2.IMWRITE_WEBP_QUALITY, 80]),
    ],
)
def test_an_oversized_image_is_refused_before_it_is_decoded(tmp_path, monkeypatch, suffix, options):
    (tmp_path / "large").write_bytes(cv2.imencode(suffix, RAMP, options)[1].tobytes())
    monkeypatch.setattr("slalom_calibration.imaging.images.MAX_PIXELS", RAMP.size - 1)
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("it was decoded"))
    with pytest.raises(InputError, match="large: is 256x64, which is larger than the limit"):
        read_image(tmp_path / "large")


def test_a_header_that_claims_a_gigapixel_is_enough_to_refuse(tmp_path):
    (tmp_path / "huge.pgm").write_bytes(b"P5\n40000 25000\n255\n\0")
    with pytest.raises(InputError, match=r"is 40000x25000, .* limit of 100 megapixels"):
        read_image(tmp_path / "huge.pgm")


def test_a_pair_is_captured_once_it_is_still_and_only_if_it_is_new(tmp_path):
    first, second = poses("plumb_bob", 14)[:2]
    here, there = render_pair("plumb_bob", first), render_pair("plumb_bob", second)
    nudged = render_pair("plumb_bob", Transform.from_xyz([0.005, 0, 0]) @ first)
    collector = PairCollector(tmp_path, CHESSBOARD, SelectionParameters())
    assert "both cameras" in collector.offer(0, here[0], np.zeros_like(here[1]))
    for stamp, pair in ((1, here), (2, nudged), (9, here), (3, here), (3.4, here)):
        assert "still" in collector.offer(stamp, *pair)
    assert collector.count == 0
    for stamp, pair in ((3.5, here), (4, nudged), (5, nudged)):
        assert "new view" in collector.offer(stamp, *pair)
    assert collector.count == 1

    restarted = PairCollector(tmp_path, CHESSBOARD, SelectionParameters())
    for stamp, pair in enumerate((here, here, there, there)):
        restarted.offer(stamp, *pair)
    saved = [
        read_image(file)
        for pair in pair_images(tmp_path / "left", tmp_path / "right")[0]
        for file in pair
    ]
    assert np.array_equal(saved, [*here, *there])
    with pytest.raises(InputError, match="mixed image sizes"):
        restarted.offer(5, RAMP, RAMP)
