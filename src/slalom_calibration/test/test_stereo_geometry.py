"""Rectification, frames, depth and the stored files, against OpenCV and against geometry."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml
from stereo_scenes import CHESSBOARD, LENSES, RIGHT_FROM_LEFT, SIZE, cameras, render_pair

from slalom_calibration import (
    Camera,
    StereoCalibration,
    read_calibration,
    read_stereo_calibration,
    write_calibration,
)
from slalom_core import InputError, Transform

POINTS = np.random.default_rng(0).uniform([-0.4, -0.3, 1], [0.4, 0.3, 3], (50, 3))


def pair_of(model, alpha=0.0, right_from_left=RIGHT_FROM_LEFT):
    return StereoCalibration.from_cameras(*cameras(model), right_from_left, "front", alpha)


def raw_pixels(pair, points=POINTS):
    return pair.left.project(points), pair.right.project(pair.right_from_left.apply(points))


def matrix(content, key):
    return np.reshape(content[key]["data"], (content[key]["rows"], content[key]["cols"]))


def opencv_maps(info):
    """As ROS's image_geometry does."""
    keys = ("camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix")
    module = cv2.fisheye if info["distortion_model"] == "equidistant" else cv2
    maps = module.initUndistortRectifyMap(*(matrix(info, key) for key in keys), SIZE, cv2.CV_32FC1)
    return np.stack(maps, axis=-1)


@pytest.mark.parametrize("model", LENSES)
def test_opencv_rectifies_and_reprojects_correctly_from_the_files(model, tmp_path):
    pair = pair_of(model)
    whole, *sides = (yaml.safe_load(file.read_text()) for file in write_calibration(tmp_path, pair))
    in_rectified = POINTS @ matrix(sides[0], "rectification_matrix").T
    rectified = []
    for info, raw in zip(sides, raw_pixels(pair), strict=True):
        scaled = np.column_stack([in_rectified, np.ones(50)]) @ matrix(info, "projection_matrix").T
        rectified.append(scaled[:, :2] / scaled[:, 2:])
        at = rectified[-1][None].astype(np.float32)
        assert cv2.remap(opencv_maps(info), at, None, cv2.INTER_LINEAR)[0] == pytest.approx(
            raw, abs=0.05
        )
    with_disparity = np.column_stack([rectified[0], rectified[0][:, 0] - rectified[1][:, 0]])
    assert cv2.perspectiveTransform(with_disparity[None], matrix(whole, "Q"))[0] == pytest.approx(
        in_rectified
    )

    turn, shift = matrix(whole, "R"), matrix(whole, "T")
    expected = cv2.stereoRectify(np.eye(3), np.zeros(5), np.eye(3), np.zeros(5), SIZE, turn, shift)
    for info, rotation in zip(sides, expected, strict=False):
        assert matrix(info, "rectification_matrix") == pytest.approx(rotation, abs=1e-9)
    left, right = POINTS, POINTS @ turn.T + shift.T
    assert np.abs((right @ matrix(whole, "E") * left).sum(axis=1)).max() < 1e-12
    left, right = left @ pair.left.matrix.T, right @ pair.right.matrix.T
    lines = left @ matrix(whole, "F").T
    assert np.abs((right * lines).sum(axis=1) / np.linalg.norm(lines[:, :2], axis=1)).max() < 1e-6


@pytest.mark.parametrize("model", LENSES)
def test_alpha_zero_has_no_black_and_crops_no_more_than_it_must(model):
    pair, white = pair_of(model), np.full(SIZE[::-1], 255, np.uint8)
    assert min(image.min() for image in pair.rectify_images(white, white)) > 240
    assert pair.rectified_left.valid_region() == (0, 0, *SIZE)
    wider = (
        replace(camera, projection=camera.projection * [0.98, 0.98, 1, 1])
        for camera in (pair.rectified_left, pair.rectified_right)
    )
    assert min(camera.rectify_image(white).min() for camera in wider) < 100


def test_alpha_one_keeps_every_pixel_and_says_which_are_valid():
    pair = pair_of("plumb_bob", alpha=1)
    corners = pair.rectify_pixels([[0, 0], [639, 0], [0, 479], [639, 479]], "left")
    assert ((corners > -0.01) & (corners < np.array(SIZE) - 0.99)).all()
    x, y, width, height = pair.rectified_left.valid_region()
    image = pair.rectified_left.rectify_image(np.full(SIZE[::-1], 255, np.uint8))
    assert image.min() == 0
    assert image[y : y + height, x : x + width].min() > 240
    assert width * height > 0.8 * (image == 255).sum()


def test_one_camera_above_the_other_is_rectified_by_rows_too():
    pair = pair_of("plumb_bob", right_from_left=Transform.from_xyz([0.002, -0.08, 0]))
    assert pair.triangulate(*raw_pixels(pair)).xyz == pytest.approx(POINTS)


@pytest.mark.parametrize("model", LENSES)
def test_pixels_become_points_in_the_frame_that_is_named(model):
    pair = pair_of(model)
    raw_left, raw_right = raw_pixels(pair)
    left, right = pair.rectify_pixels(raw_left, "left"), pair.rectify_pixels(raw_right, "right")
    disparity = left[:, 0] - right[:, 0]
    edges = {edge.child: edge.parent_from_child for edge in (*pair.edges(), pair.rectified_edge())}
    in_root = (edges["front_left"] @ edges["front_left_optical"]).apply(POINTS)
    expected = {
        "left_optical": ("front_left_optical", POINTS),
        "root": ("front", in_root),
        "rectified": (
            "front_rectified_optical",
            edges["front_rectified_optical"].inverse().apply(in_root),
        ),
    }
    for frame, (name, xyz) in expected.items():
        for kind, pixels in (("raw", raw_left), ("rectified", left)):
            points = pair.pixel_to_3d(pixels, disparity, pixels_are=kind, frame=frame)
            assert (points.frame, points.xyz) == (name, pytest.approx(xyz))


def test_no_disparity_gives_nan_and_unclear_calls_are_refused():
    pair = pair_of("plumb_bob")
    points = pair.pixel_to_3d([[9, 9]] * 5, [0, -1, np.nan, np.inf, 8], pixels_are="rectified")
    assert np.isnan(points.xyz).all(axis=1).tolist() == [True] * 4 + [False]
    assert pair.pixel_to_3d([9, 9], 8, pixels_are="raw").xyz.shape == (3,)
    with pytest.raises(InputError, match="did you mean 'rectified'"):
        pair.pixel_to_3d([9, 9], 8, pixels_are="rectify")
    with pytest.raises(InputError, match="must be"):
        pair.pixel_to_3d([[9, 9]] * 3, [[8]] * 3, pixels_are="raw")
    with pytest.raises(InputError, match="calibrated at 640x480"):
        pair.rectified_left.rectify_image(np.zeros((240, 320), np.uint8))


def test_the_root_is_midway_with_the_left_camera_on_its_left():
    edges = pair_of("plumb_bob").edges(root="camera_link")
    assert [(edge.parent, edge.child) for edge in edges] == [
        ("camera_link", "front_left"),
        ("front_left", "front_left_optical"),
        ("camera_link", "front_right"),
        ("front_right", "front_right_optical"),
    ]
    left, right = (edges[i].parent_from_child @ edges[i + 1].parent_from_child for i in (0, 2))
    assert left.translation == pytest.approx([0, RIGHT_FROM_LEFT.distance / 2, 0])
    assert right.translation == pytest.approx(-left.translation)
    assert (right.inverse() @ left).as_matrix() == pytest.approx(RIGHT_FROM_LEFT.as_matrix())
    assert left.rotation @ [0, 0, 1] == pytest.approx([1, 0, 0], abs=0.06)
    assert left.rotation @ [0, 1, 0] == pytest.approx([0, 0, -1], abs=0.06)


def test_a_textured_wall_gets_its_depth_and_what_one_camera_misses_gets_none():
    camera = Camera.from_focal(SIZE, 500)
    pair = StereoCalibration.from_cameras(camera, camera, Transform.from_xyz([-0.06, 0, 0]))
    wall = cv2.blur(np.random.default_rng(0).integers(0, 255, (480, 660), np.uint8), (2, 2))
    depth = pair.depth_image(wall[:, :640], wall[:, 20:], nearest_m=0.5)
    assert np.isfinite(depth[:, 24:]).mean() > 0.95
    assert np.nanquantile(depth, [0.01, 0.99]) == pytest.approx(500 * 0.06 / 20, rel=0.01)
    assert np.isnan(depth[:, :19]).mean() > 0.95


def test_depth_goes_through_the_lenses_and_a_blank_background_has_none():
    pair, pose = pair_of("plumb_bob"), Transform.from_xyz_rpy([-0.1, -0.07, 0.8], [0, 0, 0.4])
    depth = pair.depth_image(*render_pair("plumb_bob", pose), nearest_m=0.6)
    corners = pose.apply(CHESSBOARD.points)
    x, y = np.rint(pair.rectify_pixels(pair.left.project(corners), "left")).astype(int).T
    assert depth[y, x] == pytest.approx(corners @ pair.rectified_left.rotation[2], rel=0.02)
    assert np.isnan(depth[5:60, 5:-5]).all()


def test_the_file_reads_back(tmp_path):
    pair = pair_of("rational_polynomial", alpha=0.5)
    whole, left, _ = write_calibration(tmp_path, pair)
    again = read_stereo_calibration(whole)
    assert again.triangulate(*raw_pixels(pair)).xyz == pytest.approx(POINTS)
    assert (again.name, again.disparity_to_depth) == (
        "front",
        pytest.approx(pair.disparity_to_depth),
    )
    assert read_calibration(left).name == "front_left"
    with pytest.raises(InputError, match="describes one camera"):
        read_stereo_calibration(left)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"format_version": 2}, "update Slalom"),
        ({"R": [2, 0, 0, 0, 1, 0, 0, 0, 1]}, "not a rotation"),
        ({"T": [-60, 1, -2]}, "disagree with the rectification"),
        ({"right": None}, "'right' is missing"),
    ],
)
def test_a_newer_or_edited_file_is_refused(tmp_path, change, complaint):
    file = write_calibration(tmp_path, pair_of("plumb_bob"))[0]
    file.write_text(yaml.safe_dump({**yaml.safe_load(file.read_text()), **change}))
    with pytest.raises(InputError, match=f"stereo_calib.yaml.*{complaint}"):
        read_calibration(file)


def test_a_file_cut_anywhere_is_refused_or_still_right(tmp_path):
    pair = pair_of("plumb_bob")
    file = write_calibration(tmp_path, pair)[0]
    text, read = file.read_text(), []
    for length in range(0, len(text), 23):
        file.write_text(text[:length])
        try:
            read.append(read_calibration(file))
        except InputError:
            continue
        assert read[-1].triangulate(*raw_pixels(pair)).xyz == pytest.approx(POINTS)
    assert 0 < len(read) < len(text) / 23 / 2
