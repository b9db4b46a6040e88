"""Least squares over one stretch: the car's pose at each scan, the cones' places, and `Unknowns`.

The poses and the cones are then eliminated, which leaves a few equations in `Unknowns` alone.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import coo_matrix

from slalom_core import Floats, Ints
from slalom_perception.alignment.stretches import Fixes, Stretch, cone_means
from slalom_perception.alignment.unknowns import COLUMN, Places, Unknowns

# How far dead reckoning drifts in one second, once `Unknowns` are right. It grows with √time.
DRIFT_FORWARD_M, DRIFT_SIDEWAYS_M, DRIFT_YAW = 0.04, 0.02, 0.001
OUTLIER_SIGMAS = 4.0  # a residual this large has half the weight
RANGE_BANDS_M = (6.0, 10.0, 14.0, 19.0)  # the cones' noise is measured in each band between these
MIN_NOISE_M = 0.015
MIN_FIXES = 5
_SIGMAS_PER_MEDIAN = 1.4826  # for the absolute values of a normal distribution
_DAMPING = 1e-2  # with no fixes, nothing else holds the stretch in place


class Equations(NamedTuple):
    """information @ step = pull, for a step of `Unknowns`."""

    information: Floats
    pull: Floats


class _Terms(NamedTuple):
    """Residuals in pairs, as complex numbers, and their derivatives by the columns named."""

    residuals: Places
    sigmas: Places  # of the real and of the imaginary part
    derivatives: list[tuple[Any, Any]]  # a column, or one for each residual, and the derivatives


class Adjustment:
    """The columns are `Unknowns`, then x, y and yaw for each scan, then x and y for each cone."""

    def __init__(self, stretch: Stretch, unknowns: Unknowns, fixes: Fixes | None) -> None:
        cone_of = stretch.follow_cones(unknowns)
        kept = cone_of >= 0
        self.sightings, self.followed = len(kept), int(kept.sum())
        self._path, self._cone_of, self._scan = stretch.path, cone_of[kept], stretch.scan[kept]
        self._seen = stretch.seen[kept]
        self._seen_at = stretch.stamps[self._scan] + stretch.times[kept]
        self._times = stretch.stamps + unknowns.time_offset  # of the poses
        self._places, self._yaws = self._path.poses(self._times, unknowns)
        self._cones = cone_means(stretch.place(unknowns)[kept], self._cone_of)
        self._first_cone_column = len(COLUMN) + 3 * len(self._times)
        self._fixes = self._fixes_within(fixes) if fixes else None
        self._local_steps = np.empty((0, 0))

    def equations(self, unknowns: Unknowns) -> Equations:
        terms = [self._dead_reckoning(unknowns), self._sightings(unknowns)]
        if self._fixes:
            terms.append(self._gps(self._fixes, unknowns))
        jacobian, residuals = _weighted(terms, self._first_cone_column + 2 * len(self._cones))
        normal, pull = (jacobian.T @ jacobian).toarray(), -(jacobian.T @ residuals)
        shared, local = slice(len(COLUMN)), slice(len(COLUMN), None)
        block = normal[local, local] + _DAMPING * np.eye(len(pull) - len(COLUMN))
        coupling = np.column_stack([pull[local], normal[local, shared]])
        self._local_steps = cho_solve(cho_factor(block), coupling)
        taken = normal[shared, local] @ self._local_steps
        return Equations(normal[shared, shared] - taken[:, 1:], pull[shared] - taken[:, 0])

    def advance(self, step: Floats) -> None:
        """Move the poses and the cones as the last `equations` ask, given a step of `Unknowns`."""
        steps = self._local_steps @ np.append(1, -step)
        poses, cones = np.split(steps, [3 * len(self._times)])
        self._places = self._places + poses[0::3] + 1j * poses[1::3]
        self._yaws = self._yaws + poses[2::3]
        self._cones = self._cones + cones[0::2] + 1j * cones[1::2]

    def _dead_reckoning(self, unknowns: Unknowns) -> _Terms:
        starts, ends = self._times[:-1], self._times[1:]
        move, turn = self._path.between(starts, ends, unknowns)
        by_move, by_turn = self._path.derivatives(starts, ends)
        back = np.exp(-1j * self._yaws[:-1])
        moved, root_s = back * np.diff(self._places), np.sqrt(ends - starts)
        one, none, start = np.ones(len(move)), np.zeros(len(move)), self._pose_columns(len(move))
        of_moves = [
            *(-by_move.T),
            *(-back, -1j * back, -1j * moved),  # the earlier pose
            *(back, 1j * back, none),  # the later one
        ]
        of_turns = [*(-by_turn.T), none, none, -one, none, none, one]
        columns = [*COLUMN.values(), *(np.tile(start + k, 2) for k in range(6))]
        drifts = complex(DRIFT_FORWARD_M, DRIFT_SIDEWAYS_M), complex(DRIFT_YAW, DRIFT_YAW)
        return _Terms(
            residuals=np.append(moved - move, np.diff(self._yaws) - turn),
            sigmas=np.outer(drifts, root_s).ravel(),
            derivatives=[
                (column, np.append(of_move, of_turn))
                for column, of_move, of_turn in zip(columns, of_moves, of_turns, strict=True)
            ],
        )

    def _sightings(self, unknowns: Unknowns) -> _Terms:
        """Each residual is along and across the line of sight, since a camera's noise differs."""
        scan, when = self._scan, self._seen_at + unknowns.time_offset
        move, turn = self._path.between(self._times[scan], when, unknowns)
        back = np.exp(-1j * (self._yaws[scan] + turn))
        from_pose = back * (self._cones[self._cone_of] - self._places[scan])
        from_car = from_pose - np.exp(-1j * turn) * move
        from_sensor = from_car - complex(unknowns.x, unknowns.y)
        ranges = np.abs(self._seen)
        to_sight = (1 + unknowns.range_scale) * np.exp(-1j * unknowns.yaw) * ranges / self._seen
        expected = to_sight * from_sensor
        velocity, yaw_rate = self._path.rates(when)
        pose, cone = len(COLUMN) + 3 * scan, self._first_cone_column + 2 * self._cone_of
        return _Terms(
            residuals=expected - ranges,
            sigmas=_noise_by_range(expected - ranges, np.abs(expected)),
            derivatives=[
                (COLUMN["x"], -to_sight),
                (COLUMN["y"], -1j * to_sight),
                (COLUMN["yaw"], -1j * expected),
                (COLUMN["time_offset"], -to_sight * (velocity + 1j * yaw_rate * from_car)),
                (COLUMN["range_scale"], expected),
                (pose, -to_sight * back),
                (pose + 1, -1j * to_sight * back),
                (pose + 2, -1j * to_sight * from_pose),
                (cone, to_sight * back),
                (cone + 1, 1j * to_sight * back),
            ],
        )

    def _gps(self, fixes: Fixes, unknowns: Unknowns) -> _Terms:
        when, antenna = fixes.stamps + unknowns.fix_offset, complex(*fixes.antenna_xy)
        scan = np.searchsorted(self._times, fixes.stamps) - 1
        move, turn = self._path.between(self._times[scan], when, unknowns)
        heading = np.exp(1j * self._yaws[scan])
        lever = heading * (move + np.exp(1j * turn) * antenna)
        velocity, yaw_rate = self._path.rates(when)
        pose, one = len(COLUMN) + 3 * scan, np.ones(len(scan))
        return _Terms(
            residuals=self._places[scan] + lever - fixes.xy @ np.array([1, 1j]),
            sigmas=np.maximum(fixes.sigma, MIN_NOISE_M) * (1 + 1j),
            derivatives=[
                (
                    COLUMN["fix_offset"],
                    heading * np.exp(1j * turn) * (velocity + 1j * yaw_rate * antenna),
                ),
                (pose, one),
                (pose + 1, 1j * one),
                (pose + 2, 1j * lever),
            ],
        )

    def _fixes_within(self, fixes: Fixes) -> Fixes | None:
        """Those of this stretch, moved and turned as a whole onto its dead reckoning."""
        kept = (fixes.stamps > self._times[0]) & (fixes.stamps < self._times[-1])
        if kept.sum() < MIN_FIXES:
            return None
        antenna = self._places + np.exp(1j * self._yaws) * complex(*fixes.antenna_xy)
        ours = np.interp(fixes.stamps[kept], self._times, antenna)
        theirs = fixes.xy[kept] @ np.array([1, 1j])
        theirs -= theirs.mean()
        moved = ours.mean() + theirs * np.exp(1j * np.angle(np.vdot(theirs, ours)))
        xy = np.column_stack([moved.real, moved.imag])
        return Fixes(fixes.stamps[kept], xy, fixes.sigma[kept], fixes.antenna_xy)

    @staticmethod
    def _pose_columns(count: int) -> Ints:
        return len(COLUMN) + 3 * np.arange(count)


def _noise_by_range(residuals: Places, ranges: Floats) -> Places:
    bands, sigmas = np.digitize(ranges, RANGE_BANDS_M), np.empty(len(ranges), complex)
    for band in np.unique(bands):
        some = residuals[bands == band]
        medians = np.median(np.abs([some.real, some.imag]), axis=1)
        sigmas[bands == band] = complex(*np.maximum(_SIGMAS_PER_MEDIAN * medians, MIN_NOISE_M))
    return sigmas


def _weighted(terms: list[_Terms], width: int) -> tuple[Any, Floats]:
    """The sparse Jacobian and the residuals, in standard deviations and with Cauchy's weights."""
    rows, columns, values, residuals, height = [], [], [], [], 0
    for pairs, sigmas, derivatives in terms:
        squared = (pairs.real / sigmas.real) ** 2 + (pairs.imag / sigmas.imag) ** 2
        trust = 1 / np.sqrt(1 + squared / OUTLIER_SIGMAS**2)
        for part in (np.real, np.imag):
            scale, own_rows = trust / part(sigmas), height + np.arange(len(pairs))
            residuals.append(scale * part(pairs))
            for column, derivative in derivatives:
                rows.append(own_rows)
                columns.append(np.broadcast_to(column, len(pairs)))
                values.append(scale * part(derivative))
            height += len(pairs)
    entries = np.hstack(values), (np.hstack(rows), np.hstack(columns))
    return coo_matrix(entries, shape=(height, width)).tocsr(), np.hstack(residuals)
