"""Pictures of a board through a known camera, for tests and for trying out a set-up."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.boards.board import Board
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.opencv import Image
from slalom_core import Floats, InputError, Transform

TEXELS = 96  # along a square
BLACK, WHITE, BACKGROUND = 25, 225, 120
BLUR_PX = 0.7


def render_board(
    camera: Camera, board: Board, camera_from_board: Transform, noise: float = 1.0, seed: int = 0
) -> Image:
    """An 8-bit grey image, with `noise` grey levels of noise. The board has a white border."""
    board_from_camera = camera_from_board.inverse()
    eye = (board_from_camera.translation - board.points[0]) / board.square_m
    rays = cv2.transform(_rays(camera), board_from_camera.rotation)
    with np.errstate(all="ignore"):
        travel = -eye[2] / rays[..., 2:]
        texels = (eye[:2] + 2 + travel * rays[..., :2]) * TEXELS - 0.5
        texels = np.where(travel > 0, texels.clip(-1e4, 1e4), -1e4).astype(np.float32)

    # The texture is blurred first, as sampling a sharp one would make its edges jagged.
    distance = np.linalg.norm(camera_from_board.apply(board.points.mean(axis=0)))
    texels_per_pixel = TEXELS * distance / (board.square_m * camera.focal.mean())
    texture = cv2.GaussianBlur(_texture(board), (0, 0), min(BLUR_PX * texels_per_pixel, TEXELS))
    image = cv2.remap(texture, texels, None, cv2.INTER_LINEAR, borderValue=BACKGROUND)
    grain = np.random.default_rng(seed).standard_normal(image.shape, np.float32)
    grey: Image = np.clip(image + noise * grain + 0.5, 0, 255).astype(np.uint8)
    return grey


def spread_board_poses(
    camera: Camera,
    board: Board,
    count: int,
    seed: int = 0,
    others: Sequence[tuple[Camera, Transform]] = (),
) -> list[Transform]:
    """Varied camera_from_board poses, whole in view here and in each (other, other_from_camera)."""
    random = np.random.default_rng(seed)
    middle = board.points.mean(axis=0)
    with_border = [1 + 2.4 / (board.columns - 1), 1 + 2.4 / (board.rows - 1), 1]
    padded = middle + (board.points - middle) * with_border
    cameras = [(camera, Transform.identity()), *others]
    poses: list[Transform] = []
    for _ in range(1000 * count):
        ray = camera.unproject(random.uniform(0.1, 0.9, 2) * camera.size)
        if not np.isfinite(ray).all():
            continue
        distance = np.ptp(padded) * camera.focal[0] / (camera.width * random.uniform(0.35, 0.6))
        facing = Rotation.from_rotvec(np.cross([0, 0, 1], ray))
        rotation = (facing * Rotation.from_rotvec(random.uniform(-0.6, 0.6, 3))).as_matrix()
        pose = Transform(rotation, distance * ray - rotation @ middle)
        if all(_sees(each, (offset @ pose).apply(padded)) for each, offset in cameras):
            poses.append(pose)
        if len(poses) == count:
            return poses
    raise InputError("the cameras do not share enough of their view to see the whole board")


def _sees(camera: Camera, points: Floats) -> bool:
    pixels = camera.project(points)
    return bool(((pixels > 0) & (pixels < camera.size)).all())


@functools.lru_cache(maxsize=4)
def _rays(camera: Camera) -> Floats:
    pixels = np.stack(np.meshgrid(np.arange(camera.width), np.arange(camera.height)), axis=-1)
    return camera.unproject(pixels).astype(np.float32)


@functools.lru_cache(maxsize=4)
def _texture(board: Board) -> Floats:
    texture = np.full(((board.rows + 3) * TEXELS, (board.columns + 3) * TEXELS), WHITE, np.float32)
    rectangles = np.rint((board.black_rectangles() + 1) * TEXELS + 1e-6).astype(int)
    for left, top, right, bottom in rectangles:
        texture[top:bottom, left:right] = BLACK
    return texture
