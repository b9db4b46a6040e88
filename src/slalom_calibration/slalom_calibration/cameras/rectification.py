"""Ideal pinhole views of real cameras. For a pair, a point lies on the same row in both."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from slalom_calibration.cameras.camera import Camera
from slalom_calibration.opencv import Image
from slalom_core import BODY_FROM_OPTICAL, Bools, Edge, Floats, InputError, Transform

# A pinhole image of a whole fisheye view would be infinite. This limits the longer side.
MAX_FIELD_OF_VIEW = math.radians(140)
NAME_PATTERN = r"[A-Za-z][A-Za-z0-9_]*"  # a camera's name starts those of its frames and topics


@dataclass(frozen=True, eq=False)
class RectifiedCamera:
    """What a ROS CameraInfo holds. The rectified image is as large as the raw one."""

    name: str
    raw: Camera
    rotation: Floats  # R, (3, 3): rectified_from_raw
    projection: Floats  # P, (3, 4)

    @classmethod
    def single(cls, camera: Camera, name: str = "camera", alpha: float = 0.0) -> RectifiedCamera:
        matrix = shared_pinhole([camera], [np.eye(3)], alpha)
        return cls(name, camera, np.eye(3), matrix @ np.eye(3, 4))

    def edges(self, name: str | None = None, root: str | None = None) -> list[Edge]:
        """The frames of a camera on its own: `<name>`, or `root`, to `<name>_optical`."""
        name = name or self.name
        return [Edge(root or name, f"{name}_optical", BODY_FROM_OPTICAL)]

    def rectify_pixels(self, raw_pixels: ArrayLike) -> Floats:
        """(..., 2) to (..., 2). NaN for those that look sideways or back, or have no direction."""
        rays = self.raw.unproject(raw_pixels) @ self.rotation.T
        pixels: Floats = _on_plane(rays @ self.projection[:, :3].T)
        return pixels

    def raw_pixels(self, rectified_pixels: ArrayLike) -> Floats:
        """The inverse of `rectify_pixels`."""
        raw_from_pixel = self.rotation.T @ np.linalg.inv(self.projection[:, :3])
        rays = np.asarray(rectified_pixels, float) @ raw_from_pixel[:, :2].T + raw_from_pixel[:, 2]
        return self.raw.project(rays)

    def rectify_image(self, image: Image) -> Image:
        """Black where the camera saw nothing."""
        if image.shape[1::-1] != self.raw.size:
            raise InputError(
                f"the image is {image.shape[1]}x{image.shape[0]}, "
                f"but '{self.name}' was calibrated at {self.raw.width}x{self.raw.height}"
            )
        rectified: Image = cv2.remap(image, self._sources, None, cv2.INTER_LINEAR)
        return rectified

    def shows(self, rectified_pixels: Floats) -> Bools:
        """Whether the raw image has something at these pixels."""
        pixels, last = self.raw_pixels(rectified_pixels), np.array(self.raw.size) - 1
        is_inside: Bools = ((pixels >= -0.01) & (pixels <= last + 0.01)).all(axis=-1)
        return is_inside

    def valid_region(self) -> tuple[int, int, int, int]:
        """x, y, width and height of a rectangle of the rectified image with no black in it."""
        box = np.array([0, 0, self.raw.width - 1, self.raw.height - 1])
        stride = math.ceil(self.raw.width / 500)
        while (box[:2] < box[2:]).all():
            blanks = (~self.shows(_sides(box))).sum(axis=1)
            if not blanks.any():
                x, y, right, bottom = box.tolist()
                return x, y, right - x + 1, bottom - y + 1
            worst = blanks.argmax()
            box[worst] += stride if worst < 2 else -stride
        return 0, 0, 0, 0

    @functools.cached_property
    def _sources(self) -> Floats:
        pixels = np.stack(np.meshgrid(*map(np.arange, self.raw.size)), axis=-1)
        return np.nan_to_num(self.raw_pixels(pixels), nan=-2).clip(-2, 32_700).astype(np.float32)


def rectifying_rotations(right_from_left: Transform) -> tuple[Floats, Floats]:
    """Each camera turns halfway to the other; then both turn, the least way, to put x along the
    baseline. For a pair side by side these are OpenCV's R1 and R2."""
    half = Rotation.from_rotvec(Rotation.from_matrix(right_from_left.rotation).as_rotvec() / 2)
    x, y, z = half.apply(right_from_left.inverse().translation)
    angle, bearing = math.atan2(math.hypot(y, z), x), math.atan2(z, y)
    level = Rotation.from_rotvec(angle * np.array([0, math.sin(bearing), -math.cos(bearing)]))
    return (level * half).as_matrix(), (level * half.inv()).as_matrix()


def shared_pinhole(cameras: Sequence[Camera], rotations: Sequence[Floats], alpha: float) -> Floats:
    """K of the rectified images. At `alpha` 0 they have no black; at 1 they lose no pixel."""
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha is {alpha}; it must be 0 to 1")
    last = np.array(cameras[0].size) - 1
    border = _sides(np.array([0, 0, *last])).reshape(-1, 2)
    pairs = list(zip(cameras, rotations, strict=True))
    middle = np.nan_to_num(
        _on_plane(np.sum([turn @ c.unproject(last / 2) for c, turn in pairs], axis=0))
    )

    def pinhole(focal: float) -> Floats:
        return Camera.from_focal(cameras[0].size, focal, last / 2 - focal * middle).matrix

    def is_filled(focal: float) -> bool:
        projection = pinhole(focal) @ np.eye(3, 4)
        return all(RectifiedCamera("", *pair, projection).shows(border).all() for pair in pairs)

    widest = low = last.max() / 2 / math.tan(MAX_FIELD_OF_VIEW / 2)
    filling = max(widest, 10 * cameras[0].focal.max())
    for _ in range(24):
        halfway = math.sqrt(low * filling)
        low, filling = (low, halfway) if is_filled(halfway) else (halfway, filling)

    spokes = last / 2 + (border - last / 2) * np.linspace(0.3, 1, 36)[:, None, None]
    seen = _on_plane(np.stack([camera.unproject(spokes) @ turn.T for camera, turn in pairs]))
    extent = np.nan_to_num(np.abs(seen - middle) / (last / 2)).max()
    keeping = np.clip(1 / max(extent, 1e-9), widest, filling)
    return pinhole(filling + alpha * (keeping - filling))


def _on_plane(rays: Floats) -> Floats:
    return rays[..., :2] / np.where(rays[..., 2:] > 1e-9, rays[..., 2:], np.nan)


def _sides(box: Floats) -> Floats:
    """(4, N, 2) points along the left, top, right and bottom of (left, top, right, bottom)."""
    starts, ends = box[[0, 1, 0, 1, 2, 1, 0, 3]], box[[0, 3, 2, 1, 2, 3, 2, 3]]
    return np.linspace(starts.reshape(4, 2), ends.reshape(4, 2), 65, axis=1)
