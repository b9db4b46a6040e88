"""How far a line may move to each side before the car would touch a cone or leave the track."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d
from scipy.spatial import cKDTree

from slalom_core import Floats, Vehicle
from slalom_planning.paths.plan import PathParameters
from slalom_planning.plane import Points, as_xy
from slalom_planning.racing.line import Line
from slalom_planning.safety.outline import CONE_RADIUS_M, GUIDE_SHARE

FENCE_STEP_M = 0.5
FENCE_OVERRUN_M = 1.0  # a fence further than this on the wrong side belongs to another stretch
MAX_FENCE_SPAN_M = 12.0  # cones further apart are not joined
MAX_SHIFT_M = 2.0  # in one pass; the room is only measured well near the line
REACH_M = 4.0  # covers that shift, half a car and its margin
# The rear tyres' slip turns the body into a bend. The range is from a crawl to soft tyres.
SLIP_PER_ACCELERATION = (0.0, 0.008)  # rad per m/s²
TRAIL_LENGTHS = 5  # the rear axle has forgotten a bend after this many times its distance


@dataclass(frozen=True)
class Corridor:
    """Cones are kept at a margin. A fence joins one side's cones, and bounds the car's width."""

    cones: Points
    left_fence: Points
    right_fence: Points

    @classmethod
    def between(cls, left: Points, right: Points, cones: Points) -> Corridor:
        """`left` and `right` are in driving order. `cones` are all that must not be touched."""
        return cls(cones, _fence(left), _fence(right))

    def room(
        self, line: Line, vehicle: Vehicle, limits: PathParameters, margin: Floats | float
    ) -> tuple[Floats, Floats]:
        """The least and the greatest offset of each point. Where the car is too wide, they meet."""
        obstacles = np.concatenate([self.cones, self.left_fence, self.right_fence])
        counts = len(self.cones), len(self.left_fence), len(self.right_fence)
        pairs = cKDTree(as_xy(line.points)).sparse_distance_matrix(
            cKDTree(as_xy(obstacles)), REACH_M + vehicle.width / 2, output_type="ndarray"
        )
        point, fence_side = pairs["i"], np.repeat([0, 1, -1], counts)[pairs["j"]]
        local = (obstacles[pairs["j"]] - line.points[point]) / line.tangents[point]
        aside = local.imag - line.curvature[point] * local.real**2 / 2
        is_cone = fence_side == 0
        abreast = abs(local.real) < np.where(is_cone, line.step, FENCE_STEP_M)
        side = np.where(is_cone, np.sign(local.imag), fence_side)

        bounds = []
        for sign, overhang in zip((1, -1), swept_overhang(line, vehicle, limits), strict=True):
            needed = vehicle.width / 2 + is_cone * (overhang + CONE_RADIUS_M + margin)[point]
            counted = abreast & (side == sign) & (sign * aside > -FENCE_OVERRUN_M)
            free = np.full(len(line), MAX_SHIFT_M)
            np.minimum.at(free, point[counted], (sign * aside - needed)[counted])
            bounds.append(sign * free)
        high, low = bounds
        middle = (low + high) / 2
        return np.minimum(low, middle), np.maximum(high, middle)


def swept_overhang(line: Line, vehicle: Vehicle, limits: PathParameters) -> tuple[Floats, Floats]:
    """How much more than half its width the car sweeps, to the left and right of each point.

    The guide point, halfway from the rear axle to the nose, is on the line. The rear axle trails
    it and cuts the bend, while the nose swings wide.
    """
    lead = GUIDE_SHARE * vehicle.nose
    reach = math.ceil(TRAIL_LENGTHS * lead / line.step)
    memory = np.exp(-np.arange(reach + 1) * line.step / lead)
    memory[0] /= 2
    kernel = np.append(np.zeros(reach), memory / memory.sum())
    trail = lead * convolve1d(line.curvature, kernel, mode="wrap" if line.closed else "nearest")
    grip = limits.max_lateral_acceleration
    lateral = (limits.max_speed**2 * line.curvature).clip(-grip, grip)

    offsets: list[Floats] = [np.zeros(len(line))]
    for forward in (-lead - vehicle.tail, -lead * 0.75, lead):  # places along the car's body
        bend = forward**2 / 2 * line.ahead(line.curvature, forward / 3)
        for slip in SLIP_PER_ACCELERATION:
            offsets.append(line.ahead(-forward * (trail - slip * lateral) - bend, -forward))
    return np.max(offsets, axis=0), -np.min(offsets, axis=0)


def _fence(cones: Points) -> Points:
    if len(cones) < 2:
        return cones
    spans = abs(np.diff(cones))
    along = np.append(0.0, spans.cumsum())
    at = np.arange(0.0, along[-1], FENCE_STEP_M)
    joined = spans[np.searchsorted(along, at, side="right") - 1] <= MAX_FENCE_SPAN_M
    posts: Points = np.interp(at[joined], along, cones)
    return posts
