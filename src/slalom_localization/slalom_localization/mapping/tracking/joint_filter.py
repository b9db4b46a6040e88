"""An extended Kalman filter over the car's states and a changing set of points.

A point that leaves the filter is tethered: it keeps its linear dependence on the nearest anchors,
which are points that stay. A loop closure moves the anchors, and with them the whole map, while
the filter holds no more than the anchors and the cones in view.
"""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats, Ints
from slalom_localization.mapping.plane import Points, Pose, to_points, to_xy
from slalom_localization.mapping.tracking import motion
from slalom_localization.mapping.tracking.motion import POSE, STATES

ANCHORS_PER_TETHER = 3
ANCHOR_SPACING_M = 10.0
MAX_ANCHORS = 100  # about 1 km of track. Later cones hang on the nearest of these.
GROWTH = 8  # slots at a time
RIDGE_M2 = 1e-6  # keeps the covariance of anchors that are known exactly invertible
BATCH = 24  # cones an update: its cost grows with the cube of this
# OpenBLAS starts its threads for a product of more multiplications than this, and they then spin
# on every core between scans.
MAX_MULTIPLICATIONS = 262_144

# A point is at base + gain @ (the anchors' coordinates), give or take `spread`.
TETHER = np.dtype(
    [
        ("base", float, 2),
        ("anchors", int, ANCHORS_PER_TETHER),
        ("gain", float, (2, 2 * ANCHORS_PER_TETHER)),
        ("spread", float, (2, 2)),
    ]
)


def fixed_tethers(points: Points, deviation: float = 0.0) -> np.ndarray:
    """For points that hang on no anchor."""
    tethers = np.zeros(len(points), TETHER)
    tethers["base"], tethers["spread"] = to_xy(points), deviation**2 * np.eye(2)
    return tethers


class JointFilter:
    """Each point has a slot, which is the index of its x in the state. A free slot is all zeros."""

    def __init__(self) -> None:
        self.state = np.zeros(STATES)
        self.covariance = np.diag(motion.INITIAL_VARIANCE)
        self._free: list[int] = []
        self._jump: Floats | None = None  # of the pose, from its prediction
        self._padding = self._take_slots(ANCHORS_PER_TETHER)  # stand in for the first anchors
        self._anchors = np.empty(0, int)

    @property
    def pose(self) -> Pose:
        """map_from_scan."""
        return motion.map_from_scan(self.state)

    def points(self, slots: Ints) -> Points:
        return self.state[slots] + 1j * self.state[slots + 1]

    def place(self, pose: Pose) -> None:
        self.state[POSE] = pose.place.real, pose.place.imag, pose.yaw

    def jump(self, pose: Pose) -> None:
        """Linearise the next update at `pose`. The prediction still counts in it."""
        shift = pose.place - self.pose.place
        turn = math.remainder(pose.yaw - self.pose.yaw, math.tau)
        self._jump = np.array([shift.real, shift.imag, turn])
        self.place(pose)

    def blame_pose(self) -> None:
        """Put the last jump down to a fault of the odometry, so that it does not bend the map."""
        if self._jump is not None:
            x, y, turn = self._jump**2
            self.loosen(POSE, np.array([x + y, x + y, turn]))

    def loosen(self, states: Ints | range, variance: Floats | float) -> None:
        self.covariance[states, states] += variance

    def forget(self, states: Ints | range, values: Floats | float = 0.0) -> None:
        self.state[states] = values
        self.covariance[states, :] = self.covariance[:, states] = 0.0

    def predict(self, step: motion.Step) -> None:
        self.place(step.pose)
        self._jump = None
        rows = step.jacobian @ self.covariance[:STATES]
        rows[:, :3] = rows[:, :STATES] @ step.jacobian.T
        self.covariance[:3], self.covariance[:, :3] = rows, rows.T
        self.loosen(range(STATES), step.variance)

    def sight(self, slots: Ints) -> tuple[Points, Floats]:
        """Points in the scans' frame, and their (N, 2, 2) covariance along and across the ray."""
        states, jacobian = self._linearise(slots)
        covariance = jacobian @ self._blocks(states, states) @ jacobian.transpose(0, 2, 1)
        return self.pose.inverse().apply(self.points(slots)), covariance

    def update(self, slots: Ints, seen: Points, noise: Floats) -> Floats:
        """Points were `seen` in the scans' frame, with (N, 2) variances along and across the ray.

        Returns each residual's square over its variance, as the others in its batch predict it.
        """
        surprise = np.empty((len(slots), 2))
        for first in range(0, len(slots), BATCH):
            batch = slice(first, first + BATCH)
            surprise[batch] = self._update(slots[batch], seen[batch], noise[batch])
        return surprise

    def joint_distance(self, slots: Ints, seen: Points, noise: Floats) -> float:
        """The squared Mahalanobis distance of all these sightings together."""
        residual, _, whiten = self._innovate(slots, seen, noise)
        return float(((whiten @ residual) ** 2).sum())

    def add_seen(self, seen: Points, noise: Floats) -> Ints:
        """Give slots to new points, with the arguments of `update`."""
        rays = self.pose.heading * seen
        gain = np.zeros((len(seen), 2, 3))
        gain[:, :, :2], gain[:, :, 2] = np.eye(2), to_xy(1j * rays)
        axes = _ray_axes(rays)
        spread = axes.transpose(0, 2, 1) @ (noise[:, :, None] * axes)
        return self._add(self.pose.place + rays, np.tile(POSE, (len(seen), 1)), gain, spread)

    def add_tethered(self, tethers: np.ndarray) -> Ints:
        states = _coordinates(tethers["anchors"])
        return self._add(self.follow(tethers), states, tethers["gain"], tethers["spread"])

    def remove(self, slots: Ints) -> None:
        self.forget(_coordinates(slots[:, None]).ravel())
        self._free += slots.tolist()

    def offer_anchors(self, slots: Ints) -> None:
        """Copy those points that are far from every anchor. A copy stays if its cone is moved."""
        for slot in slots[:, None]:
            point = self.points(slot)
            is_far = (abs(self.points(self._anchors) - point) > ANCHOR_SPACING_M).all()
            if is_far and len(self._anchors) < MAX_ANCHORS:
                copy = self._add(
                    point, _coordinates(slot[None]), np.eye(2)[None], np.zeros((1, 2, 2))
                )
                self._anchors = np.append(self._anchors, copy)

    def tether(self, slots: Ints, points: Points) -> np.ndarray:
        """Tethers for `points`, which move as the points in `slots` do. Slot 0 is the car."""
        nearest = np.argsort(abs(self.points(self._anchors) - points[:, None]), axis=1)
        choices = np.hstack([self._anchors[nearest], np.tile(self._padding, (len(points), 1))])
        tethers = np.zeros(len(points), TETHER)
        tethers["anchors"] = choices[:, :ANCHORS_PER_TETHER]
        own, theirs = _coordinates(slots[:, None]), _coordinates(tethers["anchors"])
        shared = self._blocks(theirs, own)
        among = self._blocks(theirs, theirs) + RIDGE_M2 * np.eye(theirs.shape[1])
        tethers["gain"] = gain = np.linalg.solve(among, shared).transpose(0, 2, 1)
        tethers["spread"] = self._blocks(own, own) - gain @ shared
        tethers["base"] = to_xy(points - self.follow(tethers))
        return tethers

    def follow(self, tethers: np.ndarray) -> Points:
        """Where tethered points are now."""
        anchors = self.state[_coordinates(tethers["anchors"])]
        return to_points(tethers["base"] + np.einsum("nij,nj->ni", tethers["gain"], anchors))

    def _blocks(self, rows: Ints, columns: Ints) -> Floats:
        blocks: Floats = self.covariance[rows[:, :, None], columns[:, None, :]]
        return blocks

    def _linearise(self, slots: Ints) -> tuple[Ints, Floats]:
        """The five states that a sighting depends on, and its (N, 2, 5) derivatives by them."""
        rays = self.points(slots) - self.pose.place
        states, jacobian = np.empty((len(slots), 5), int), np.zeros((len(slots), 2, 5))
        states[:, :3], states[:, 3], states[:, 4] = (0, 1, 2), slots, slots + 1
        axes = _ray_axes(rays)
        jacobian[:, :, :2], jacobian[:, 1, 2], jacobian[:, :, 3:] = -axes, -abs(rays), axes
        return states, jacobian

    def _innovate(self, slots: Ints, seen: Points, noise: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals, their covariance with the state, and the matrix that whitens them."""
        states, jacobian = self._linearise(slots)
        misses = to_xy(self.pose.apply(seen) - self.points(slots))
        residual = (jacobian[:, :, 3:] @ misses[:, :, None]).ravel()
        if self._jump is not None:
            residual += (jacobian[:, :, :3] @ self._jump).ravel()
        rows = (jacobian @ self.covariance[states]).reshape(len(residual), -1)
        innovation = (jacobian @ rows.T[states]).reshape(len(residual), -1) + np.diag(noise.ravel())
        return residual, rows, np.linalg.inv(np.linalg.cholesky(innovation))

    def _update(self, slots: Ints, seen: Points, noise: Floats) -> Floats:
        residual, rows, whiten = self._innovate(slots, seen, noise)
        if self._jump is not None:
            self.state[POSE] -= self._jump
            self._jump = None
        factor, white = _product(whiten, rows), whiten @ residual
        self.state += np.einsum("i,ij->j", white, factor)
        self.covariance -= _product(np.ascontiguousarray(factor.T), factor)
        surprise: Floats = (white @ whiten) ** 2 / (whiten**2).sum(axis=0)
        return surprise.reshape(-1, 2)

    def _add(self, points: Points, states: Ints, gain: Floats, spread: Floats) -> Ints:
        """New points, each of which varies as `gain` times its `states`, plus its own `spread`."""
        slots = self._take_slots(len(points))
        own = _coordinates(slots[:, None])
        flat = own.ravel()
        rows = (gain @ self.covariance[states]).reshape(len(flat), len(self.state))
        rows[:, flat] = (gain @ rows.T[states]).reshape(len(flat), len(flat))
        self.covariance[flat], self.covariance[:, flat] = rows, rows.T
        self.covariance[own[:, :, None], own[:, None, :]] += spread
        self.state[own] = to_xy(points)
        return slots

    def _take_slots(self, count: int) -> Ints:
        if count > len(self._free):
            more = 2 * max(GROWTH, count - len(self._free))
            self._free += range(len(self.state), len(self.state) + more, 2)
            self.state = np.pad(self.state, (0, more))
            self.covariance = np.pad(self.covariance, (0, more))
        slots, self._free = self._free[:count], self._free[count:]
        return np.array(slots, int)


def _coordinates(slots: Ints) -> Ints:
    """From (N, K) slots to the (N, 2 K) indices of their x and y."""
    indices: Ints = (slots[:, :, None] + np.arange(2)).reshape(len(slots), 2 * slots.shape[1])
    return indices


def _ray_axes(rays: Points) -> Floats:
    """(N, 2, 2): the unit vectors along and across each ray, as rows."""
    return to_xy(np.exp(1j * np.angle(rays))[:, None] * np.array([1, 1j]))


def _product(left: Floats, right: Floats) -> Floats:
    """`left @ right`, in strips that are small enough to stay on this thread."""
    product = np.empty((len(left), right.shape[1]))
    height = max(1, MAX_MULTIPLICATIONS // right.size)
    for top in range(0, len(left), height):
        np.matmul(left[top : top + height], right, out=product[top : top + height])
    return product
