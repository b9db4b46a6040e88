"""A plan as the controller reads it: by distance along it."""

from __future__ import annotations

import cmath
import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from slalom_core import Floats, InputError, Transform, wrap_angle
from slalom_core.polyline import arc_lengths
from slalom_planning import Plan

SEARCH_M = 15.0  # of a path's start, in which the car is looked for
MIN_UPRIGHT = 0.1  # cosine of a sensor's tilt; an optical frame, with z forward, has none


class Match(NamedTuple):
    """Where a point is, seen from the path."""

    along: float
    aside: float  # positive to the left of the path
    heading: float  # of the path there


class Path:
    """Beyond its ends, the path goes on with the curvature that it has there.

    Single places are looked up in lists, which is several times as fast as in arrays.
    """

    def __init__(self, plan: Plan, origin: complex, yaw: float) -> None:
        """`plan` is in a frame that lies at `origin` and is turned by `yaw`."""
        points = origin + (plan.xy[:, 0] + 1j * plan.xy[:, 1]) * cmath.rect(1, yaw)
        self._columns = arc_lengths(plan.xy), plan.curvature, np.maximum(plan.speed, 0.0) ** 2
        self._along, self._curvature, self._squared_speed = (c.tolist() for c in self._columns)
        self._points: list[complex] = points.tolist()
        self._heading: list[float] = (plan.heading + yaw).tolist()
        self.length: float = self._along[-1]
        self._stops: list[float] = [*self._columns[0][plan.speed <= 0].tolist(), self.length]
        # The car is at the frame's origin, near the start; further on, a path may cross itself.
        self._index = int(abs(points[: bisect(self._along, SEARCH_M)] - origin).argmin())

    def match(self, point: complex) -> Match:
        """Successive points must move along the path, as a car does."""
        points, index = self._points, self._index
        while index + 1 < len(points) and abs(points[index + 1] - point) <= abs(
            points[index] - point
        ):
            index += 1
        while index > 0 and abs(points[index - 1] - point) < abs(points[index] - point):
            index -= 1
        self._index, heading, curvature = index, self._heading[index], self._curvature[index]
        local = (point - points[index]) * cmath.rect(1, -heading)
        # On the circle that touches the path at the nearest point.
        inward = 1 - curvature * local.imag
        turn = math.atan2(curvature * local.real, inward)
        ahead = turn / curvature if abs(curvature) > 1e-6 else local.real
        aside = 2 * local.imag - curvature * abs(local) ** 2
        aside /= 1 + math.hypot(curvature * local.real, inward)
        return Match(self._along[index] + ahead, aside, wrap_angle(heading + turn))

    def curvature(self, along: Floats) -> Floats:
        return np.interp(along, self._columns[0], self._columns[1])

    def speed(self, along: Floats) -> Floats:
        """The limit at each place; 0 past the end."""
        speeds: Floats = np.sqrt(np.interp(along, self._columns[0], self._columns[2], right=0.0))
        return speeds

    def curvature_at(self, along: float) -> float:
        return self._interpolate(self._curvature, along)

    def speed_at(self, along: float) -> float:
        squared = self._interpolate(self._squared_speed, along) if along <= self.length else 0.0
        return math.sqrt(squared)

    def distance_to_stop(self, along: float) -> float:
        """To the next place where the limit is 0, or to the end."""
        return self._stops[min(bisect(self._stops, along), len(self._stops) - 1)] - along

    def _interpolate(self, values: list[float], along: float) -> float:
        after = bisect(self._along, along)
        if after in (0, len(values)):
            return values[min(after, len(values) - 1)]
        share = (along - self._along[after - 1]) / (self._along[after] - self._along[after - 1])
        return float((1 - share) * values[after - 1] + share * values[after])


def defect(plan: Plan) -> str | None:
    """Why a plan that has points cannot be followed."""
    columns = plan.heading, plan.curvature, plan.speed
    if any(len(column) != len(plan.xy) for column in columns):
        return "the trajectory's arrays differ in length"
    if not all(np.isfinite(column).all() for column in (plan.xy, *columns)):
        return "the trajectory is not finite"
    return None


def on_ground(plan: Plan, sensor_from_vehicle: Transform) -> Plan:
    """Undo `plan.transformed(sensor_from_vehicle)`, which drops the height in a tilted frame."""
    flatten = sensor_from_vehicle.rotation[:2, :2]
    upright = float(sensor_from_vehicle.rotation[2, 2])
    if abs(upright) < MIN_UPRIGHT:
        raise InputError("the x and y axes of its frame do not span the ground")
    if problem := defect(plan):
        raise InputError(problem)
    lift = np.linalg.inv(flatten)
    ahead, left = lift @ [np.cos(plan.heading), np.sin(plan.heading)]
    return Plan(
        xy=(plan.xy - sensor_from_vehicle.translation[:2]) @ lift.T,
        heading=np.arctan2(left, ahead),
        curvature=plan.curvature * math.copysign(1.0, upright),
        speed=plan.speed,
    )
