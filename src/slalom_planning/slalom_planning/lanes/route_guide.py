"""The route as evidence: the stretch that the car is on, and how far it lies from the cones."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from slalom_core import Bools, Floats, InputError, Ints
from slalom_core.polyline import resample
from slalom_planning.plane import Points, as_points, as_xy

STEP_M = 1.0
BEHIND_M, BEYOND_HORIZON_M = 6.0, 4.0  # of the stretch that cones are judged against
MAX_LENGTH_M = 1e6
MAX_LOOP_GAP_M = 5.0
MAX_DISTANCE_M = 8.0  # a car further from the route is not on it
MIN_ALIGNMENT = 0.3  # cosine between the car's heading and the route's
SAME_PLACE_M = 1.0  # of passes this nearly as close, the first in the route's order is taken

OVERLAP_M, OVERLAP_AFTER_M = 4.0, 6.0  # so near, after so far, is too tight for two lanes

OFFSET_SIGMA_M = 2.5  # before any cone is seen
OFFSET_DRIFT_M2_PER_M = 0.01
WANDER_SIGMA_M = 0.5  # of a recorded line about the lane's middle
FITTING_M = 0.7  # RMS; a route that lies further from the middle cannot say which cones are sides
RESIDUAL_FADE = 0.3  # a scan
DOUBT_M2 = 1.0  # a scan
LOOKS_PER_SCAN = 1.0  # a lane's midpoints, seen again and again, are far from independent


class Located(NamedTuple):
    """Points against the stretch of route that the car is on."""

    aside: Floats  # the distance to its left
    variance: Floats  # of that distance
    alongside: Bools  # false before its start and beyond its end


class RouteGuide:
    def __init__(self, route: Floats, horizon_m: float) -> None:
        """`route` is (N, 2), with some length."""
        self._closed = bool(np.hypot(*(route[-1] - route[0])) < MAX_LOOP_GAP_M)
        self._points = as_points(resample(route, STEP_M))
        self._closed &= len(self._points) * STEP_M > 4 * MAX_LOOP_GAP_M
        if self._closed:
            self._points = as_points(resample(np.vstack([route, route[:1]]), STEP_M))
        steps = np.gradient(self._points)
        self._directions = np.exp(1j * np.angle(steps))
        self._tree = cKDTree(as_xy(self._points))
        self._reach = np.arange(
            -int(BEHIND_M / STEP_M), int((horizon_m + BEYOND_HORIZON_M) / STEP_M)
        )
        self.restart()

    @classmethod
    def along(cls, route: Floats | None, horizon_m: float) -> RouteGuide | None:
        """None for a route too short to have a direction."""
        if route is None or not len(route):
            return None
        xy = np.asarray(route, float)
        if xy.ndim != 2 or xy.shape[1] != 2 or not np.isfinite(xy).all():
            raise InputError("the route must be (N, 2) finite numbers")
        length = abs(np.diff(as_points(xy))).sum()
        if length > MAX_LENGTH_M:
            raise InputError(f"the route is longer than the limit of {MAX_LENGTH_M / 1e3:,.0f} km")
        return cls(xy, horizon_m) if length >= STEP_M else None

    def restart(self) -> None:
        self.offset = 0j  # where the route lies, less where the cones put it
        self._covariance: Floats = np.eye(2) * OFFSET_SIGMA_M**2
        self._residual_m2 = 0.0  # what the offset leaves unexplained
        self._last_fit_m2 = math.inf  # the same for the last lane alone
        self._here: int | None = None
        self._stretch: Ints = np.empty(0, int)
        self._car = 0j
        self.doubles_back = False  # within reach, as at a three-point turn

    @property
    def is_on_route(self) -> bool:
        return self._here is not None

    @property
    def fits(self) -> bool:
        """Whether the route, less its offset, ran down the middle of the last lane."""
        return self._last_fit_m2 < FITTING_M**2

    def follow(self, car: complex, heading: complex) -> None:
        """Move along the route in its order, so that a crossing cannot change the pass."""
        moved, self._car = abs(car - self._car), car
        place = car + self.offset
        if self._here is not None:
            ahead = int(min(moved, self._reach[-1]) * 1.5 / STEP_M) + 3
            self._here = self._nearest(self._indices(np.arange(-2, ahead)), place, heading, 0.0)
            self._loosen(OFFSET_DRIFT_M2_PER_M * min(moved, MAX_DISTANCE_M))
        if self._here is None:
            near = self._tree.query_ball_point((place.real, place.imag), MAX_DISTANCE_M)
            self._here = self._nearest(np.sort(np.array(near, int)), place, heading, SAME_PLACE_M)
        if self._here is not None:
            whole = self._indices(self._reach)
            self._stretch = self._until_it_doubles_back(whole)
            self.doubles_back = len(self._stretch) < len(whole)

    def locate(self, points: Points) -> Located:
        local, directions = self._against_stretch(points)
        (xx, xy), (_, yy) = self._covariance.tolist()
        cos, sin = directions.real, directions.imag
        variance = (xx * sin - 2 * xy * cos) * sin + yy * cos * cos
        alongside = abs(local.real) < STEP_M + 0.5 * abs(local.imag)
        return Located(local.imag, variance + (WANDER_SIGMA_M**2 + self._residual_m2), alongside)

    def learn_offset(self, middles: Points) -> None:
        """A Kalman step from points on the lane's middle. Each tells only the part across it."""
        local, directions = self._against_stretch(middles)
        alongside = abs(local.real) < STEP_M
        if not alongside.any():
            return
        across, normals = local.imag[alongside], as_xy(directions[alongside] * 1j)
        weight = LOOKS_PER_SCAN / len(across) / (WANDER_SIGMA_M**2 + self._residual_m2)
        information = _inverse(self._covariance) + weight * normals.T @ normals
        self._covariance = _inverse(information)
        shift = self._covariance @ (weight * across @ normals)
        self.offset -= complex(*shift)
        left_over = across - normals @ shift
        self._last_fit_m2 = residual = float(left_over @ left_over) / len(across)
        self._residual_m2 += RESIDUAL_FADE * (residual - self._residual_m2)

    def doubt(self) -> None:
        """No lane fits the route: loosen its hold, or a wrong offset could never be unlearnt."""
        self._residual_m2 = min(self._residual_m2 + DOUBT_M2, MAX_DISTANCE_M**2)
        self._loosen(DOUBT_M2)

    def _loosen(self, variance_m2: float) -> None:
        if self._covariance.trace() < 2 * OFFSET_SIGMA_M**2:
            self._covariance.flat[::3] += variance_m2

    def _against_stretch(self, points: Points) -> tuple[Points, Points]:
        """Each point in the frame of its nearest route point, and that frame's direction."""
        stretch = self._stretch
        places = points + self.offset
        nearest = stretch[cdist(as_xy(places), as_xy(self._points[stretch])).argmin(axis=1)]
        directions = self._directions[nearest]
        return (places - self._points[nearest]) / directions, directions

    def _until_it_doubles_back(self, stretch: Ints) -> Ints:
        """Where two passes share the ground, the cones are judged by the earlier one."""
        behind = int((stretch == self._here).argmax())
        ahead = as_xy(self._points[stretch[behind:]])
        lag = int(OVERLAP_AFTER_M / STEP_M)
        later, earlier = np.nonzero(cdist(ahead, ahead) < OVERLAP_M)
        returns = later[later - earlier > lag]
        return stretch[: behind + returns[0]] if len(returns) else stretch

    def _indices(self, steps: Ints) -> Ints:
        indices, count = steps + (self._here or 0), len(self._points)
        return indices % count if self._closed else indices[(indices >= 0) & (indices < count)]

    def _nearest(self, indices: Ints, place: complex, heading: complex, slack: float) -> int | None:
        distances = abs(self._points[indices] - place)
        distances[(self._directions[indices] / heading).real < MIN_ALIGNMENT] = np.inf
        if not len(indices) or (least := distances.min()) > MAX_DISTANCE_M:
            return None
        return int(indices[(distances <= least + slack).argmax()])


def _inverse(matrix: Floats) -> Floats:
    """Of a symmetric 2x2, in a fraction of LAPACK's calling time."""
    (a, b), (_, d) = matrix.tolist()
    inverse: Floats = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
    return inverse
