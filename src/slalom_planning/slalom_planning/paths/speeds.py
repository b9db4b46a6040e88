"""The fastest speeds along a path that the car's grip and steering allow."""

from __future__ import annotations

from math import sqrt

import numpy as np

from slalom_core import Floats
from slalom_planning.paths.plan import PathParameters


def speed_profile(
    along: Floats,
    curvature: Floats,
    limits: PathParameters,
    ceiling: Floats | float = np.inf,
    lap_length: float | None = None,
) -> Floats:
    """The highest speed at each point that is within `ceiling`, `max_speed` and the grip ellipse.

    `along` holds each point's distance from the first. The path is open, and may begin and end at
    any speed, unless `lap_length` is given: then the first point comes again at that distance.
    """
    grip_used = abs(curvature) / limits.max_lateral_acceleration  # for each m²/s² of squared speed
    top = np.minimum(ceiling, limits.max_speed)
    squared = np.minimum(top * top, 1 / np.maximum(grip_used, 1e-12))
    if lap_length is None:
        squared = _drivable(squared, grip_used, along[1:] - along[:-1], limits)
    else:  # nothing lowers the slowest point, so the lap is an open path from there to there
        slowest = int(squared.argmin())
        order = (slowest + np.arange(len(along) + 1)) % len(along)
        steps = np.diff(along, append=along[0] + lap_length)[order[:-1]]
        squared = np.roll(_drivable(squared[order], grip_used[order], steps, limits)[:-1], slowest)
    speeds: Floats = np.minimum(np.sqrt(squared), top)  # the square root may round upwards
    return speeds


def steering_ceiling(along: Floats, curvature: Floats, limits: PathParameters) -> Floats:
    """At each point, the speed at which the steering keeps up with the change of curvature."""
    change_per_m = abs(curvature[1:] - curvature[:-1]) / (along[1:] - along[:-1])
    ceiling = np.full(len(along), np.inf)
    ceiling[1:] = limits.max_curvature_rate / np.maximum(change_per_m, 1e-9)
    return ceiling


def _drivable(squared: Floats, grip_used: Floats, steps: Floats, limits: PathParameters) -> Floats:
    """Lower squared speeds until each can be braked from, and then until each can be reached."""
    values, used = squared[::-1].tolist(), grip_used[::-1].tolist()
    _limit_gains(values, used, (2 * limits.max_braking * steps[::-1]).tolist())
    values.reverse()
    _limit_gains(values, used[::-1], (2 * limits.max_acceleration * steps).tolist())
    return np.array(values)


def _limit_gains(squared: list[float], grip_used: list[float], gains: list[float]) -> None:
    """Let each squared speed exceed the one before by no more than the grip left over allows.

    `gains` are the most for each step on a straight. The ellipse must hold at both ends of a step.
    At the far end the speed is the unknown, which makes that condition a quadratic.
    """
    for index, gain in enumerate(gains):
        here, wanted = squared[index], squared[index + 1]
        if wanted > here:
            near, far = grip_used[index] * here, grip_used[index + 1]
            by_near_end = here + gain * sqrt(1 - near * near) if near < 1 else here
            scale = 1 + (gain * far) ** 2
            by_far_end = (here + gain * sqrt(max(scale - (far * here) ** 2, 0.0))) / scale
            squared[index + 1] = min(wanted, by_near_end, by_far_end)
