"""From a sweep's points to cones: find the ground, group what stands on it, and judge each group.

Intensity is not used, since every maker scales it in a different way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slalom_core import Floats, InputError, Ints, Parameters, parameter
from slalom_perception.detection.evidence import CLEARANCE_M, MAX_TOP_M, choose_cones, outline
from slalom_perception.detection.ground import fit_plane, relief_under
from slalom_perception.detection.objects import SURROUNDINGS_M, Objects
from slalom_perception.detection.rays import CONE_HEIGHT_M, RayDensity
from slalom_perception.sweeps import check_size

HEADROOM_M = 1.6  # what lies over an object, up to this height, makes it a leg or a post
NO_RETURN_M = 0.1  # drivers put a ray with no return at the origin, or within millimetres of it
_SURFACE_TO_AXIS = np.pi / 4  # the mean depth of a circle's near side, in radii


@dataclass(frozen=True)
class DetectorParameters(Parameters):
    min_cone_range: float = parameter(
        1.0, "Cones nearer to the lidar than this are not reported", "m", 0, 20
    )
    max_cone_range: float = parameter(
        30.0, "Cones further from the lidar than this are not reported", "m", 5, 100
    )


@dataclass(frozen=True)
class Detection:
    """What one sweep shows, in the frame of its points."""

    cones: Floats  # (M, 3), nearest first
    times: Floats | None  # (M,) the mean time of each cone's points, if the points have times
    up: Floats  # (3,) the ground's unit normal
    height: float  # of the frame's origin above the ground


class ConeDetector:
    """Finds traffic cones in one lidar sweep. It keeps nothing from one sweep to the next."""

    def __init__(self, parameters: DetectorParameters | None = None) -> None:
        self._parameters = parameters or DetectorParameters()

    def detect(self, points: ArrayLike) -> Floats:
        """From (N, 3) or (N, 4) points, with z about up, to (M, 3) cones in the same frame."""
        detection = self.examine(points)
        return detection.cones if detection else np.empty((0, 3))

    def examine(
        self, points: ArrayLike, times: Floats | None = None, levelling: Floats | None = None
    ) -> Detection | None:
        """Like `detect`, with the ground and each cone's time. None if there is no ground.

        `levelling` is a (3, 3) rotation that turns the points so that z is about up.
        """
        reach_m = self._parameters.max_cone_range + SURROUNDINGS_M
        rotation = np.eye(3) if levelling is None else levelling
        xyz = _as_rows(points)
        if times is not None and np.shape(times) != xyz.shape[1:]:
            raise InputError(f"there are {xyz.shape[1]} points, but {np.size(times)} times")
        kept, (x, y, z) = _within_reach(xyz, rotation, reach_m)
        plane = fit_plane(x, y, z)
        if plane is None:
            return None
        heights = z - plane.z_at(x, y)
        heights -= relief_under(x, y, heights, reach_m)

        raised = np.flatnonzero((heights > CLEARANCE_M) & (heights < HEADROOM_M))
        is_low = heights[raised] < MAX_TOP_M
        low, high = raised[is_low], raised[~is_low]
        up = plane.normal @ rotation
        if not len(low):
            return Detection(np.empty((0, 3)), None, up, plane.sensor_height)
        objects = Objects(x[low], y[low], heights[low])
        feet = np.column_stack([objects.x, objects.y, objects.mean(z[low] - heights[low])])
        # In a cloud given from the ground, as in base_link, a point is no ray from the origin.
        rays = RayDensity(x, y, z) if plane.sensor_height > CLEARANCE_M else None
        chosen = choose_cones(objects, feet, overhead=(x[high], y[high]), rays=rays)

        chosen = self._in_range_nearest_first(chosen, objects.range[chosen])
        seen_at = None if times is None else objects.mean(times[kept[low]])[chosen]
        return Detection(
            _centres(objects, feet)[chosen] @ rotation, seen_at, up, plane.sensor_height
        )

    def _in_range_nearest_first(self, chosen: Ints, ranges: Floats) -> Ints:
        limits = self._parameters
        in_range = (ranges >= limits.min_cone_range) & (ranges <= limits.max_cone_range)
        return chosen[in_range][np.argsort(ranges[in_range])]


def _as_rows(points: ArrayLike) -> Floats:
    """To (3, N) in single precision, which is exact to 4 µm here and twice as fast."""
    array = np.asarray(points)
    if not array.size:
        array = np.empty((0, 3))
    if array.ndim != 2 or array.shape[1] < 3 or array.dtype.kind not in "fiu":
        raise InputError(
            f"the points must be numbers of shape (N, 3) or (N, 4), not {array.dtype} {array.shape}"
        )
    check_size(len(array))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(array[:, :3].T, np.float32)


def _within_reach(xyz: Floats, rotation: Floats, reach_m: float) -> tuple[Ints, Floats]:
    """The indices of the usable points, and those points levelled. NaN and zero are dropped."""
    with np.errstate(over="ignore", invalid="ignore"):
        squared = np.einsum("ij,ij->j", xyz, xyz)
        kept = np.flatnonzero((squared > NO_RETURN_M**2) & (squared < reach_m**2))
    xyz = xyz.take(kept, axis=1)
    if not np.array_equal(rotation, np.eye(3)):
        xyz = np.einsum("ij,jk->ik", rotation.astype(np.float32), xyz)  # `@` would start threads
    return kept, xyz


def _centres(objects: Objects, feet: Floats) -> Floats:
    """A lidar sees a cone's near side, so its axis lies behind the mean of its points."""
    stretch = 1 + _SURFACE_TO_AXIS * objects.mean(outline(objects)) / objects.range
    return np.column_stack([feet[:, :2] * stretch[:, None], feet[:, 2] + CONE_HEIGHT_M / 2])
