"""A plan as the controller reads it: by distance along it."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from slalom_core import Floats, InputError, Transform, wrap_angle
from slalom_core.polyline import arc_lengths
from slalom_planning import Plan

SEARCH_M = 10.0  # past the last match; further on, a path may cross itself
MIN_UPRIGHT = 0.1  # cosine of a sensor's tilt; an optical frame, with z forward, has none


class Match(NamedTuple):
    """Where a point is, seen from the path."""

    along: float
    aside: float  # positive to the left of the path
    heading: float  # of the path there


class Path:
    """Beyond its ends, the path goes on with the curvature that it has there."""

    def __init__(self, plan: Plan, origin: complex, yaw: float) -> None:
        """`plan` is in a frame that lies at `origin` and is turned by `yaw`."""
        self._points = origin + (plan.xy[:, 0] + 1j * plan.xy[:, 1]) * cmath.rect(1, yaw)
        self._heading, self._curvature = plan.heading + yaw, plan.curvature
        self._along, self._squared_speed = arc_lengths(plan.xy), np.maximum(plan.speed, 0.0) ** 2
        self._reached = 0.0
        self.length = float(self._along[-1])

    def turn(self, pivot: complex, angle: float) -> None:
        self._points = pivot + (self._points - pivot) * cmath.rect(1, angle)
        self._heading = self._heading + angle

    def match(self, point: complex) -> Match:
        """Successive points must move along the path, as a car does."""
        first, last = self._along.searchsorted((self._reached - SEARCH_M, self._reached + SEARCH_M))
        index = int(first + abs(self._points[first : last + 1] - point).argmin())
        self._reached = float(self._along[index])
        heading, curvature = float(self._heading[index]), float(self._curvature[index])
        local = (point - complex(self._points[index])) * cmath.rect(1, -heading)
        # On the circle that touches the path at the nearest point.
        inward = 1 - curvature * local.imag
        turn = math.atan2(curvature * local.real, inward)
        ahead = turn / curvature if abs(curvature) > 1e-6 else local.real
        aside = 2 * local.imag - curvature * abs(local) ** 2
        aside /= 1 + math.hypot(curvature * local.real, inward)
        return Match(self._reached + ahead, aside, wrap_angle(heading + turn))

    def curvature(self, along: Floats) -> Floats:
        return np.interp(along, self._along, self._curvature)

    def speed(self, along: Floats) -> Floats:
        """The limit at each place; 0 past the end."""
        speeds: Floats = np.sqrt(np.interp(along, self._along, self._squared_speed, right=0.0))
        return speeds

    def distance_to_stop(self, along: float) -> float:
        """To the next place where the limit is 0, or to the end."""
        first = int(self._along.searchsorted(along))
        stops = np.flatnonzero(self._squared_speed[first:] == 0)
        return (float(self._along[first + stops[0]]) if len(stops) else self.length) - along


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
