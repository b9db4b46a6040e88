"""Boards as cheap cameras show them: through a tilted sensor, blurred, noisy and compressed."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slalom_calibration import Board, Camera, render_board
from slalom_calibration.opencv import Image
from slalom_core import Floats, Transform

OVERSAMPLING = 2
GAMMA = 2.2


@dataclass(frozen=True, eq=False)
class TiltedCamera(Camera):
    """The sensor is not square to the lens, which none of the fitted models describes exactly."""

    tilt: tuple[float, float] = (0.0, 0.0)  # radians, along x and y

    def project(self, points: ArrayLike) -> Floats:
        offsets = super().project(points) - self.centre
        return self.centre + offsets / (1 + offsets / self.focal @ self.tilt)[..., None]

    def unproject(self, pixels: ArrayLike) -> Floats:
        offsets = np.asarray(pixels, float) - self.centre
        level = offsets / (1 - offsets / self.focal @ self.tilt)[..., None]
        return super().unproject(self.centre + level)


class SoftCamera:
    """`blur_px` holds in the middle of the image, and doubles towards its corners."""

    def __init__(self, camera: TiltedCamera, blur_px: float, noise: float, quality: int) -> None:
        self.camera, self._blur_px, self._noise, self._quality = camera, blur_px, noise, quality
        matrix = np.diag([OVERSAMPLING, OVERSAMPLING, 1.0]) @ camera.matrix
        matrix[:2, 2] += (OVERSAMPLING - 1) / 2
        width, height = (OVERSAMPLING * side for side in camera.size)
        self._fine = TiltedCamera(
            width, height, matrix, camera.model, camera.distortion, tilt=camera.tilt
        )
        y, x = np.indices((camera.height, camera.width))
        squares = (x - camera.centre[0]) ** 2 + (y - camera.centre[1]) ** 2
        self._outwards = squares / squares.max()

    def photograph(self, board: Board, camera_from_board: Transform, seed: int) -> Image:
        sharp = render_board(self._fine, board, camera_from_board, noise=0).astype(np.float32)
        light = cv2.resize(sharp / 255, self.camera.size, interpolation=cv2.INTER_AREA)
        middle, edge = (cv2.GaussianBlur(light, (0, 0), n * self._blur_px) for n in (1, 2))
        light = (middle + (edge - middle) * self._outwards) * (1 - 0.6 * self._outwards)
        grain = np.random.default_rng(seed).normal(0, self._noise, light.shape)
        grey = np.clip(255 * light ** (1 / GAMMA) + grain, 0, 255).astype(np.uint8)
        _, jpeg = cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, self._quality])
        image: Image = cv2.imdecode(jpeg, cv2.IMREAD_GRAYSCALE)
        return image
