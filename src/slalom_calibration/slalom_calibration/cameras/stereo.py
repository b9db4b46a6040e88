"""A calibrated pair: its frames, its matrices, and the way from pixels to 3D."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from slalom_calibration.cameras.camera import Camera
from slalom_calibration.cameras.rectification import (
    RectifiedCamera,
    rectifying_rotations,
    shared_pinhole,
)
from slalom_calibration.imaging.images import as_grey
from slalom_calibration.opencv import Image
from slalom_core import BODY_FROM_OPTICAL, Edge, Floats, InputError, Transform, suggest

Frame = Literal["left_optical", "rectified", "root"]

MIN_DETAIL = 10  # grey levels near a pixel; on a plainer patch the matcher only spreads a guess


class Points(NamedTuple):
    xyz: Floats  # (..., 3) metres; NaN where unknown
    frame: str  # its name in TF


@dataclass(frozen=True, eq=False)
class StereoCalibration:
    name: str
    rectified_left: RectifiedCamera
    rectified_right: RectifiedCamera
    right_from_left: Transform  # between the optical frames: OpenCV's R and T

    @classmethod
    def from_cameras(
        cls,
        left: Camera,
        right: Camera,
        right_from_left: Transform,
        name: str = "camera",
        alpha: float = 0.0,
    ) -> StereoCalibration:
        """At `alpha` 0 the rectified images have no black in them; at 1 they lose no pixel."""
        if left.size != right.size or right_from_left.distance == 0:
            raise InputError("a pair's cameras must have one image size, and stand apart")
        rotations = rectifying_rotations(right_from_left)
        matrix = shared_pinhole([left, right], rotations, alpha)
        shift = Transform.from_xyz([-right_from_left.distance, 0, 0]).as_matrix()[:3]
        return cls(
            name,
            RectifiedCamera(f"{name}_left", left, rotations[0], matrix @ np.eye(3, 4)),
            RectifiedCamera(f"{name}_right", right, rotations[1], matrix @ shift),
            right_from_left,
        )

    @property
    def left(self) -> Camera:
        return self.rectified_left.raw

    @property
    def right(self) -> Camera:
        return self.rectified_right.raw

    @property
    def baseline_m(self) -> float:
        return self.right_from_left.distance

    @property
    def essential(self) -> Floats:
        """E: `right_ray @ E @ left_ray` is 0."""
        return np.cross(self.right_from_left.translation, self.right_from_left.rotation.T).T

    @property
    def fundamental(self) -> Floats:
        """F: as E, for pixels that are undistorted but keep their camera's K."""
        left, right = np.linalg.inv([self.left.matrix, self.right.matrix])
        fundamental: Floats = right.T @ self.essential @ left
        return fundamental

    @property
    def disparity_to_depth(self) -> Floats:
        """Q: from (column, row, disparity, 1) to homogeneous points in the rectified frame."""
        (focal, _, cx, _), (_, _, cy, _), _ = self.rectified_left.projection
        return np.array(
            [[1, 0, 0, -cx], [0, 1, 0, -cy], [0, 0, 0, focal], [0, 0, 1 / self.baseline_m, 0]]
        )

    @property
    def root_from_rectified(self) -> Transform:
        """The root is midway between the cameras: x forward, and y along the baseline."""
        return Transform.from_xyz([0, self.baseline_m / 2, 0]) @ BODY_FROM_OPTICAL

    @property
    def root_from_left_optical(self) -> Transform:
        return self.root_from_rectified @ Transform(self.rectified_left.rotation, np.zeros(3))

    def edges(self, name: str | None = None, root: str | None = None) -> list[Edge]:
        """`<name>`, or `root`, to `<name>_left` and `<name>_right`, and those to `..._optical`."""
        name, left = name or self.name, self.root_from_left_optical
        edges = []
        for side, optical in (("left", left), ("right", left @ self.right_from_left.inverse())):
            edges += [
                Edge(root or name, f"{name}_{side}", optical @ BODY_FROM_OPTICAL.inverse()),
                Edge(f"{name}_{side}", f"{name}_{side}_optical", BODY_FROM_OPTICAL),
            ]
        return edges

    def rectified_edge(self, name: str | None = None, root: str | None = None) -> Edge:
        """The optical frame of the rectified left image, which Q's points and depth are in."""
        name = name or self.name
        return Edge(root or name, f"{name}_rectified_optical", self.root_from_rectified)

    def rectify_pixels(self, raw_pixels: ArrayLike, side: Literal["left", "right"]) -> Floats:
        _check_choice("side", side, ("left", "right"))
        camera = self.rectified_left if side == "left" else self.rectified_right
        return camera.rectify_pixels(raw_pixels)

    def rectify_images(self, left: Image, right: Image) -> tuple[Image, Image]:
        return self.rectified_left.rectify_image(left), self.rectified_right.rectify_image(right)

    def pixel_to_3d(
        self,
        pixels: ArrayLike,
        disparity: ArrayLike,
        *,
        pixels_are: Literal["raw", "rectified"],
        frame: Frame = "left_optical",
    ) -> Points:
        """The points at (..., 2) pixels of the left image, given as (column, row).

        `disparity` is always between the rectified images: the left column less the right. Where
        it is not above zero, or not finite, the point is NaN.
        """
        _check_choice("pixels_are", pixels_are, ("raw", "rectified"))
        frames = {
            "left_optical": (f"{self.name}_left_optical", self.root_from_left_optical),
            "rectified": (self.rectified_edge().child, self.root_from_rectified),
            "root": (self.name, Transform.identity()),
        }
        _check_choice("frame", frame, tuple(frames))
        at, shift = np.asarray(pixels, float), np.asarray(disparity, float)
        if at.shape[-1:] != (2,) or shift.shape not in ((), at.shape[:-1]):
            raise InputError(
                f"pixels {at.shape} and disparity {shift.shape} must be (..., 2) and (...)"
            )
        if pixels_are == "raw":
            at = self.rectified_left.rectify_pixels(at)
        shift = np.where((shift > 0) & np.isfinite(shift), shift, np.nan)
        columns = np.broadcast_arrays(at[..., 0], at[..., 1], shift, 1.0)
        scaled = np.stack(columns, axis=-1) @ self.disparity_to_depth.T
        name, root_from_frame = frames[frame]
        frame_from_rectified = root_from_frame.inverse() @ self.root_from_rectified
        return Points(frame_from_rectified.apply(scaled[..., :3] / scaled[..., 3:]), name)

    def triangulate(
        self, left_pixels: ArrayLike, right_pixels: ArrayLike, frame: Frame = "left_optical"
    ) -> Points:
        """The points seen at (..., 2) raw pixels in both images."""
        left = self.rectify_pixels(left_pixels, "left")
        right = self.rectify_pixels(right_pixels, "right")
        if left.shape != right.shape:
            raise InputError(f"the left pixels are {left.shape}, but the right {right.shape}")
        left[..., 1] = (left[..., 1] + right[..., 1]) / 2
        return self.pixel_to_3d(
            left, left[..., 0] - right[..., 0], pixels_are="rectified", frame=frame
        )

    def disparity_image(self, left: Image, right: Image, nearest_m: float = 0.3) -> Floats:
        """From raw images: the disparity at each pixel of the rectified left image, or NaN.

        Nothing nearer than `nearest_m` is matched; a larger value is quicker.
        """
        if not nearest_m > 0:
            raise InputError(f"nearest_m is {nearest_m}; it must be above 0")
        largest = min(self._focal_baseline / nearest_m, self.left.width - 1)
        count, window = 16 * (int(largest) // 16 + 1), 5
        matcher = cv2.StereoSGBM_create(
            numDisparities=count,
            blockSize=window,
            P1=8 * window**2,
            P2=32 * window**2,
            disp12MaxDiff=1,
            uniquenessRatio=10,
            speckleWindowSize=100,
            speckleRange=2,
        )
        # The matcher skips the first `count` columns, so it is given that many blank ones.
        rectified = self.rectify_images(as_grey(left), as_grey(right))
        sixteenths = matcher.compute(*(np.pad(image, ((0, 0), (count, 0))) for image in rectified))
        disparity = sixteenths[:, count:].astype(np.float32) / 16

        white = np.full(left.shape[:2], 255, np.uint8)
        left_shows, right_shows = (image == 255 for image in self.rectify_images(white, white))
        matched = np.arange(self.left.width) - np.rint(disparity).astype(int).clip(0)
        is_in_both = (
            left_shows & (matched >= 0) & np.take_along_axis(right_shows, matched.clip(0), 1)
        )
        detail = cv2.morphologyEx(rectified[0], cv2.MORPH_GRADIENT, np.ones((15, 15), np.uint8))
        return np.where(is_in_both & (disparity > 0) & (detail >= MIN_DETAIL), disparity, math.nan)

    def depth_image(self, left: Image, right: Image, nearest_m: float = 0.3) -> Floats:
        """As `disparity_image`, in metres along z of the rectified frame."""
        return self._focal_baseline / self.disparity_image(left, right, nearest_m)

    @property
    def _focal_baseline(self) -> float:
        return float(self.rectified_left.projection[0, 0]) * self.baseline_m


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; {suggest(str(value), choices)}")
