"""The car's measured motion, integrated so that it can be asked for between any two times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d

from slalom_core import Bools, Floats
from slalom_perception.alignment.unknowns import COLUMN, Places, Unknowns

STEP_S = 0.01
MAX_GAP_S = 0.3  # the motion over a longer gap between samples is not known
SMOOTHING_STEPS = 15  # for the accelerations and rates that only scale other terms
_MOVE_TERMS = [COLUMN[name] for name in ("speed_scale", "wheel_spin", "slip", "slip_cubed")]


@dataclass(frozen=True)
class Motion:
    """The vehicle frame's velocity in its own axes, as x + iy, at stamps that increase."""

    stamps: Floats
    velocity: Places
    yaw_rate: Floats
    includes_slip: bool  # if not, the velocity has no sideways part, and the fit estimates one

    @classmethod
    def from_speeds(cls, stamps: Floats, speeds: Floats, yaw_rates: Floats) -> Motion:
        kept = _advancing(stamps) & np.isfinite(speeds + yaw_rates)
        return cls(stamps[kept], speeds[kept] + 0j, yaw_rates[kept], includes_slip=False)

    @classmethod
    def from_poses(cls, stamps: Floats, xy_yaw: Floats) -> Motion:
        """From (N, 3) poses in any fixed frame."""
        kept = _advancing(stamps) & np.isfinite(xy_yaw).all(axis=1)
        stamps, (x, y, yaw) = stamps[kept], xy_yaw[kept].T
        if len(stamps) < 2:
            return cls(np.empty(0), np.empty(0, complex), np.empty(0), includes_slip=True)
        curve = CubicSpline(stamps, np.column_stack([x, y, np.unwrap(yaw)]))
        # Four samples to an interval follow the curve, and leave each gap longer than MAX_GAP_S.
        steps = np.diff(stamps)
        inner = (stamps[:-1, None] + steps[:, None] * [0.25, 0.5, 0.75])[steps <= MAX_GAP_S]
        stamps = np.sort(np.append(stamps, inner))
        east, north, yaw_rate = curve(stamps, 1).T
        velocity = (east + 1j * north) * np.exp(-1j * curve(stamps)[:, 2])
        return cls(stamps, velocity, yaw_rate, includes_slip=True)

    def is_known(self, stamps: Floats, margin_s: float) -> Bools:
        """Whether there is no gap within `margin_s` of each stamp."""
        is_gap = np.diff(self.stamps, prepend=-np.inf, append=np.inf) > MAX_GAP_S
        gaps_before = np.append(0, np.cumsum(is_gap))
        first, last = (np.searchsorted(self.stamps, stamps + way * margin_s) for way in (-1, 1))
        known: Bools = gaps_before[last + 1] == gaps_before[first]
        return known


class Path:
    """Dead reckoning over one stretch of time. It is linear in the errors of `Unknowns`."""

    def __init__(self, motion: Motion, start: float, end: float) -> None:
        self._times = np.arange(start, end + STEP_S, STEP_S)
        first, last = np.searchsorted(motion.stamps, (start, end))
        near = slice(max(first - 1, 0), last + 2)
        stamps = motion.stamps[near]
        self._yaw = np.interp(self._times, stamps, _integral(motion.yaw_rate[near], stamps))
        turned = np.exp(1j * _integral(motion.yaw_rate[near], stamps))
        place = np.interp(self._times, stamps, _integral(motion.velocity[near] * turned, stamps))

        heading = np.exp(1j * self._yaw)
        self._velocity = _smoothed(np.gradient(place, STEP_S) / heading)
        self._yaw_rate = _smoothed(np.gradient(self._yaw, STEP_S))
        speed = self._velocity.real
        forward, sideways = _smoothed(np.gradient(speed, STEP_S)), speed * self._yaw_rate
        terms = [speed * forward, -1j * speed * sideways, -1j * speed * sideways**3]
        if motion.includes_slip:
            terms = [0 * term for term in terms]
        self._tables = [place, *(_integral(term * heading, self._times) for term in terms)]

    def rates(self, times: Floats) -> tuple[Places, Floats]:
        """The velocity and the yaw rate, smoothed, since their noise would pass for a manoeuvre."""
        return (
            np.interp(times, self._times, self._velocity),
            np.interp(times, self._times, self._yaw_rate),
        )

    def between(self, starts: Floats, ends: Floats, unknowns: Unknowns) -> tuple[Places, Floats]:
        """How far the car moved, in its axes at each start, and how far it turned."""
        moves, turns = self.derivatives(starts, ends)
        values = np.array(unknowns)
        values[[COLUMN["speed_scale"], COLUMN["gyro_scale"]]] += 1
        return moves @ values, turns @ values

    def derivatives(self, starts: Floats, ends: Floats) -> tuple[Places, Floats]:
        """Of `between`'s two results, with a column for each of `Unknowns`."""
        moves, turns = (np.zeros((len(ends), len(COLUMN)), kind) for kind in (complex, float))
        start_yaw, end_yaw = (np.interp(when, self._times, self._yaw) for when in (starts, ends))
        for column, table in zip(_MOVE_TERMS, self._tables, strict=True):
            start, end = (np.interp(when, self._times, table) for when in (starts, ends))
            moves[:, column] = end - start
        turns[:, COLUMN["gyro_scale"]] = end_yaw - start_yaw
        turns[:, COLUMN["gyro_bias"]] = ends - starts
        return moves * np.exp(-1j * start_yaw)[:, None], turns

    def poses(self, times: Floats, unknowns: Unknowns) -> tuple[Places, Floats]:
        """The place and the yaw at each time, from zero at the first."""
        moves, turns = self.between(times[:-1], times[1:], unknowns)
        yaws = np.append(0, np.cumsum(turns))
        return np.append(0, np.cumsum(moves * np.exp(1j * yaws[:-1]))), yaws


def _advancing(stamps: Floats) -> Bools:
    """False for a stamp that is not finite, or not later than all before it."""
    stamps = np.where(np.isfinite(stamps), stamps, -np.inf)
    advances: Bools = stamps > np.append(-np.inf, np.maximum.accumulate(stamps)[:-1])[: len(stamps)]
    return advances


def _integral(values: Any, times: Floats) -> Any:
    return cumulative_trapezoid(values, times, initial=0)


def _smoothed(values: Any) -> Any:
    return uniform_filter1d(values, SMOOTHING_STEPS, mode="nearest")
