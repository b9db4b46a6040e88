"""One camera, in its optical frame: x right, y down, z forward. Whole pixels are their centres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slalom_calibration.cameras import lenses
from slalom_core import Floats, InputError, suggest


@dataclass(frozen=True, eq=False)
class Camera:
    width: int
    height: int
    matrix: Floats  # K, (3, 3)
    model: str  # one of `lenses.MODELS`
    distortion: Floats  # D, in the order of ROS and OpenCV

    def __post_init__(self) -> None:
        if self.model not in lenses.MODELS:
            raise InputError(
                f"there is no lens model '{self.model}'; {suggest(self.model, lenses.MODELS)}"
            )
        if len(self.distortion) != (needed := lenses.COEFFICIENTS[self.model]):
            raise InputError(f"{self.model} has {needed} coefficients, not {len(self.distortion)}")

    @classmethod
    def from_focal(
        cls,
        size: tuple[int, int],
        focal: ArrayLike,
        centre: ArrayLike | None = None,
        model: str = "plumb_bob",
        distortion: ArrayLike | None = None,
    ) -> Camera:
        """`size` is (width, height), `focal` f or (fx, fy). By default centred and ideal."""
        fx, fy = np.broadcast_to(np.asarray(focal, float), 2)
        cx, cy = (np.array(size) - 1) / 2 if centre is None else np.asarray(centre, float)
        if distortion is None:
            distortion = np.zeros(lenses.COEFFICIENTS.get(model, 0))
        matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        return cls(*size, matrix, model, np.array(distortion, float))

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def focal(self) -> Floats:
        """(fx, fy) in pixels."""
        return self.matrix.diagonal()[:2]

    @property
    def centre(self) -> Floats:
        """(cx, cy) in pixels."""
        return self.matrix[:2, 2]

    def project(self, points: ArrayLike) -> Floats:
        """(..., 3) points to (..., 2) raw pixels. NaN for those that the lens cannot see."""
        x, y, z = np.moveaxis(np.asarray(points, float), -1, 0)
        with np.errstate(all="ignore"):
            plane = np.stack(lenses.distort(self.model, self.distortion, x, y, z), axis=-1)
        is_seen = np.arctan2(np.hypot(x, y), z) <= lenses.reach(self.model, self.distortion)
        return np.where(is_seen[..., None], plane * self.focal + self.centre, np.nan)

    def unproject(self, pixels: ArrayLike) -> Floats:
        """(..., 2) raw pixels to (..., 3) unit directions. NaN where the model has none."""
        u, v = np.moveaxis((np.asarray(pixels, float) - self.centre) / self.focal, -1, 0)
        return lenses.undistort(self.model, self.distortion, u, v)
