"""The offsets from a closed line that give the shortest lap, by an interior-point method.

The unknowns are each point's offset and squared speed. A segment's time and its use of the grip
depend on six of them, so each Newton step is one sparse solve, and the caller can stop between
steps. The model is written once, in `_segments`, and differentiated numerically.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import spsolve

from slalom_core import Floats
from slalom_planning.paths.plan import PathParameters
from slalom_planning.racing.line import Line

MIN_SPEED_SHARE = 0.05  # of the top speed; the time would be infinite at a standstill
MIN_ROOM_M = 0.01  # an interior-point method needs an interior
# Seconds that a metre costs when it is driven with the steering moving at its limit. It gives up
# a little time for a line that a car with late actuators can follow.
STEERING_COST = 0.02
# From straight on to the lateral limit takes at least this long. At speed the steering hardly
# moves, but the car still needs time to yaw and its tyres to build up their slip.
TURN_IN_S = 0.3
# The same at the steering's lock. It rises steeply, but is no bound, since a track may need more.
LOCK_COST = 0.05
DAMPING = 0.003  # s/m², in place of the second derivatives that are left out
FIRST_BARRIER, LAST_BARRIER, BARRIER_FACTOR = 3e-3, 2e-5, 0.7  # s, and its fall at a full step
MAX_PRICE = 1e6  # of a constraint, in seconds; a solvable lap stays far below
FIRST_SLACK = 0.1
TO_BOUNDARY = 0.95  # the share of the way to a bound that one step may go
DIFFERENCE = 1e-6

# A segment's unknowns: the offsets of four points, then the squared speeds at its two ends.
_OFFSET, _SQUARED_SPEED = 1, 4  # those of the segment's first point


class MinimumTime:
    def __init__(
        self, line: Line, room: tuple[Floats, Floats], limits: PathParameters, max_curvature: float
    ) -> None:
        count, self._max_curvature = len(line), max_curvature
        self._limits, self._low, self._high = limits, room[0] - MIN_ROOM_M, room[1] + MIN_ROOM_M
        around = (np.arange(count)[:, None] + np.arange(-1, 3)) % count
        self._points, self._normals = line.points[around], 1j * line.tangents[around]
        self._columns = np.hstack([2 * around, 2 * around[:, 1:3] + 1])
        self._step_m = line.step
        # Squared speeds are shares of the top speed's square. They start slow enough for any bend.
        slow = limits.max_lateral_acceleration / abs(line.curvature).max() / limits.max_speed**2
        self._unknowns = np.tile([0.0, np.clip(slow, 2 * MIN_SPEED_SHARE**2, 0.9)], count)
        self._barrier = FIRST_BARRIER
        self._slacks = np.maximum(-self._linearised()[2], FIRST_SLACK)
        self._prices = self._barrier / self._slacks

    @property
    def offsets(self) -> Floats:
        return self._unknowns[::2].clip(self._low, self._high)

    @property
    def converged(self) -> bool:
        return self._barrier < LAST_BARRIER

    @property
    def diverged(self) -> bool:
        """As where cones leave the car no way through."""
        return not self._prices.max() < MAX_PRICE

    def improve(self) -> None:
        """Take one primal-dual Newton step."""
        gradient, hessian, excess, normals = self._linearised(with_prices=True)
        slacks, prices = self._slacks, self._prices
        stiffness = prices / slacks
        pull = self._barrier / slacks + stiffness * (excess + slacks)
        hessian += normals.transpose(0, 2, 1) @ (normals * stiffness[..., None])
        gradient += (normals * pull[..., None]).sum(axis=1)

        rows, columns = np.repeat(self._columns, 6, axis=1), np.tile(self._columns, 6)
        matrix = csc_matrix((hessian.ravel(), (rows.ravel(), columns.ravel())))
        downhill = -np.bincount(self._columns.ravel(), gradient.ravel())
        step = spsolve(matrix, downhill, permc_spec="NATURAL")

        slack_step = -(excess + slacks) - (normals * step[self._columns][:, None]).sum(axis=2)
        price_step = self._barrier / slacks - prices - stiffness * slack_step
        share = _share_that_stays_positive(slacks, slack_step)
        self._unknowns += share * step
        self._slacks += share * slack_step
        self._prices += _share_that_stays_positive(prices, price_step) * price_step
        self._barrier *= BARRIER_FACTOR**share

    def _linearised(self, *, with_prices: bool = False) -> tuple[Floats, Floats, Floats, Floats]:
        """For each segment: the cost's gradient and Hessian, and the constraints with their own."""
        local = self._unknowns[self._columns]
        nudges = np.vstack([np.zeros(6), DIFFERENCE * np.eye(6)])
        values = self._segments(local + nudges[:, None])
        seconds, _, along, across, steering, lock = values[:, 0]
        derivatives = (values[:, 1:] - values[:, :1]).transpose(0, 2, 1) / DIFFERENCE
        d_seconds, d_slope, d_along, d_across, d_steering, d_lock = derivatives
        offset, squared = local[:, _OFFSET], local[:, _SQUARED_SPEED]
        d_offset, d_squared = (
            np.tile(np.eye(6)[i], (len(local), 1)) for i in (_OFFSET, _SQUARED_SPEED)
        )

        constraints = [  # each is kept below zero
            (along**2 + across**2 - 1, 2 * (along[:, None] * d_along + across[:, None] * d_across)),
            (steering - 1, d_steering),
            (-steering - 1, -d_steering),
            (offset - self._high, d_offset),
            (self._low - offset, -d_offset),
            (squared - 1, d_squared),
            (MIN_SPEED_SHARE**2 - squared, -d_squared),
        ]
        grip_price = self._prices[:, 0] if with_prices else np.zeros(len(local))
        steering_cost = np.full(len(local), 2 * STEERING_COST * self._step_m)
        lock_cost = np.full(len(local), 2 * LOCK_COST * self._step_m)
        squares = [  # the Hessian is a sum of these weights times the gradients' outer products
            (2 * grip_price, d_along),
            (2 * grip_price, d_across),
            (steering_cost, d_steering),
            (lock_cost, d_lock),
            (seconds, d_slope),
            (0.75 * seconds / squared**2, d_squared),
            (np.full(len(local), DAMPING * self._step_m), d_offset),
        ]
        factors = np.stack([np.sqrt(weight)[:, None] * row for weight, row in squares], axis=1)
        return (
            d_seconds
            + (steering_cost * steering)[:, None] * d_steering
            + (lock_cost * lock)[:, None] * d_lock,
            factors.transpose(0, 2, 1) @ factors,
            np.stack([value for value, _ in constraints], axis=1),
            np.stack([row for _, row in constraints], axis=1),
        )

    def _segments(self, local: Floats) -> Floats:
        """Each segment's time and slope, and how much it uses of each limit."""
        limits = self._limits
        chords = np.diff(self._points + self._normals * local[..., :4], axis=-1)
        lengths = abs(chords)
        turns = np.angle(chords[..., 1:] * chords[..., :-1].conj())
        curvature = 2 * turns / (lengths[..., 1:] + lengths[..., :-1])
        squared, length = local[..., 4:] * limits.max_speed**2, lengths[..., 1]
        speed = np.sqrt(squared).mean(axis=-1)
        forward = (squared[..., 1] - squared[..., 0]) / (2 * length)
        twist = (curvature[..., 1] - curvature[..., 0]) / length
        max_jerk = limits.max_lateral_acceleration / TURN_IN_S
        return np.array(
            [
                length / speed,
                (local[..., 2] - local[..., 1]) / length,
                forward / np.where(forward > 0, limits.max_acceleration, limits.max_braking),
                (squared * curvature).mean(axis=-1) / limits.max_lateral_acceleration,
                speed * twist * np.hypot(1 / limits.max_curvature_rate, speed**2 / max_jerk),
                (curvature[..., 0] / self._max_curvature) ** 4,
            ]
        )


def _share_that_stays_positive(values: Floats, step: Floats) -> float:
    return float(TO_BOUNDARY / max((-step / values).max(), TO_BOUNDARY))
