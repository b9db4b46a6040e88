"""The IMU against gravity, against the GPS course, and against the GPS speed.

Each check keeps `mistake`: what is wrong and its remedy, or None.
"""

from __future__ import annotations

import cmath
import math
import statistics
from collections import deque

import numpy as np

from slalom_localization.fusion.checks.comparison import Comparison
from slalom_localization.fusion.filter.motion import GRAVITY
from slalom_localization.fusion.inputs.readings import UP_CHANNEL, Block

FIX_MOUNT = "correct the IMU's rotation in TF (the URDF, or --mount)"

GRAVITY_TOLERANCE = 2.5  # m/s²; a tilt of 42°, or an uncalibrated sensor's offset
GRAVITY_BLOCKS, MIN_GRAVITY_BLOCKS = 50, 5
UNIT_TOLERANCE = 0.25  # of a ratio, for it to be named as that of two units

MIN_BEND, MIN_BEND_RATE = 0.35, 0.04  # rad and rad/s; a slower turn would show the gyro's bias
BEND_SIGMAS = 2.0  # more, for a receiver that wanders
MAX_KINK_SHARE = 0.75  # a bend that is more than this at one point may be a jump of the GPS
GYRO_RATIOS = 0.6, 1.6  # an antenna ahead of the axle, and tyre slip, account for this much
GROSS_RATIO = 10.0
MIN_SPIN_RATE, MAX_SPINS = 0.4, 40  # rad/s; the count rises by two for each, and falls by one
MIN_BENDS, MAX_BENDS = 2, 5  # in a row; each that the gyro has got right asks for one more

MIN_PUSH = 0.12  # m/s²
PUSH_RATIOS = 0.4, 2.5  # a push that only one sensor shows is that sensor's noise, or a jump
PUSH_STRIDE, PUSH_MEMORY = 3, 100  # comparisons that a change spans, and votes that are kept
MIN_AGREEMENT = 0.6  # the length of the mean of unit vectors
MIN_RAYLEIGH = 7.0  # random directions reach this once in a thousand times
MIN_MIRROR_LEAD = 6.0  # pushes
MAX_MOUNT_YAW, MOUNT_SIGMAS = math.radians(15), 4.0
MAX_REVERSE_SPEED, MIN_FAST_LEG_M = 7.0, 10.0


def is_near(ratio: float, expected: float) -> bool:
    return abs(ratio / expected - 1) < UNIT_TOLERANCE


class GravityCheck:
    """Only the upward axis is judged, since a racing car corners with more than 1 g."""

    def __init__(self) -> None:
        self.mistake: str | None = None
        self.is_plausible = False  # enough to start a filter, before there is enough to accuse
        self._blocks: deque[Block] = deque(maxlen=GRAVITY_BLOCKS)

    def add(self, block: Block) -> None:
        self._blocks.append(block)
        if self.is_plausible and _reads_gravity(block.mean[UP_CHANNEL]):
            return
        x, y, z = (statistics.median(b.mean[axis] for b in self._blocks) for axis in (3, 4, 5))
        self.is_plausible = _reads_gravity(z)
        is_refuted = not self.is_plausible and len(self._blocks) >= MIN_GRAVITY_BLOCKS
        self.mistake = _name_gravity(x, y, z) if is_refuted else None


def _reads_gravity(upward: float) -> bool:
    return abs(upward - GRAVITY) < GRAVITY_TOLERANCE


def _name_gravity(x: float, y: float, z: float) -> str:
    size, reads = math.hypot(x, y, z), f"the accelerometer reads {z:.1f} m/s² upward, not 9.8"
    if is_near(abs(z), 1) and size < 2:
        return f"{reads}: it is in g, so multiply it by 9.81 in the driver"
    if is_near(abs(z), 1000):
        return f"{reads}: it is in milli-g, so multiply it by 0.00981 in the driver"
    if _reads_gravity(-z):
        return f"{reads}: the IMU is upside down, or its z axis points down; {FIX_MOUNT}"
    if size < GRAVITY / 2:
        return f"{reads}: use the topic of raw accelerations, which include gravity"
    if abs(z) < GRAVITY < 2 * math.hypot(x, y) < 4 * GRAVITY:
        axis, tilt = "x" if abs(x) > abs(y) else "y", math.degrees(math.acos(z / size))
        leaning = f"gravity is {tilt:.0f}° off, towards the vehicle's {axis} axis"
        return f"{reads}: {leaning}, so the IMU is tilted or its axes are swapped; {FIX_MOUNT}"
    return f"{reads}: make the driver publish m/s², and check its range setting"


class GyroCheck:
    """Compares whole bends, over which the noise of the GPS course does not add up."""

    def __init__(self) -> None:
        self.mistake: str | None = None
        self._bend: list[list[float]] = []  # angles by the GPS, then about each axis of the gyro
        self._wrong: deque[list[float]] = deque(maxlen=MAX_BENDS)  # each axis over the GPS
        self._right_bends = self._spins = 0

    @property
    def is_suspect(self) -> bool:
        """Whether the gyro has been grossly wrong, and has yet to get a bend right."""
        is_gross = any(not -GYRO_RATIOS[0] < z < GROSS_RATIO for _, _, z in self._wrong)
        return (is_gross or self._spins > 0) and not self._right_bends

    def add(self, row: Comparison) -> None:
        self._watch_for_spins(row)
        angles = [rate * row.duration for rate in (row.turn_rate, *row.imu[:3])]
        is_usable = abs(row.turn_rate) > MIN_BEND_RATE and math.isfinite(sum(angles))
        if not is_usable or (self._bend and angles[0] * self._bend[0][0] < 0):
            self._bend = []
        if not is_usable:
            return
        self._bend.append(angles)
        turn, *axes = map(sum, zip(*self._bend, strict=True))
        sharpest = max(abs(each[0]) for each in self._bend)
        is_kink = sharpest > MAX_KINK_SHARE * abs(turn)
        if abs(turn) > MIN_BEND + BEND_SIGMAS * row.course_deviation and not is_kink:
            self._bend = []
            self._judge([angle / turn for angle in axes])

    def _watch_for_spins(self, row: Comparison) -> None:
        """A gyro in degrees gives itself away on a straight, too."""
        rate = math.hypot(*row.imu[:3])
        if math.isnan(rate + row.turn_rate):
            return
        is_spin = rate > MIN_SPIN_RATE + GROSS_RATIO / 2 * abs(row.turn_rate)
        self._spins = min(self._spins + 2, MAX_SPINS) if is_spin else max(self._spins - 1, 0)
        if self._spins == MAX_SPINS and not (self.mistake or self._right_bends):
            self.mistake = (
                f"the gyro reads {rate:.1f} rad/s while the GPS course hardly turns: "
                "it is probably in degrees a second, so make the driver publish rad/s"
            )

    def _judge(self, ratios: list[float]) -> None:
        low, high = GYRO_RATIOS
        if low < ratios[2] < high:
            self._right_bends += 1
            if self._wrong and self.mistake:
                self._wrong.popleft()
            else:
                self._wrong.clear()
            self.mistake = self.mistake if self._wrong else None
            return
        self._wrong.append(ratios)
        x, y, z = np.median(self._wrong, axis=0).tolist()
        needed = MIN_BENDS + self._right_bends + (1 if -low < z < GROSS_RATIO else 0)
        if len(self._wrong) >= min(needed, MAX_BENDS) and not low < z < high:
            self.mistake = _name_gyro(x, y, z)


def _name_gyro(x: float, y: float, z: float) -> str:
    low, _ = GYRO_RATIOS
    reads = f"the gyro reads {z:.{0 if abs(z) > GROSS_RATIO else 2}f} times the GPS turn rate"
    if 0.5 < abs(z) / math.degrees(1) < 2:
        return f"{reads}: it is in degrees a second, so make the driver publish rad/s"
    if -1 / low < z < -low:
        axes = "x forward, y left and z up, like the accelerometer's"
        return f"{reads}: its sign is reversed, so make the driver's axes {axes}"
    if abs(z) < low < max(abs(x), abs(y)):
        swapped = f"the turn shows on its {'x' if abs(x) > abs(y) else 'y'} axis"
        return f"{reads}: {swapped}, so put its axes in the accelerometer's order in the driver"
    if x == y == z == 0:
        return "the gyro reads zero while the GPS course turns: enable it in the IMU's driver"
    return f"{reads}: make the driver publish rad/s, and check its range setting"


class AccelerometerCheck:
    """Each change of acceleration that the GPS shows votes for how the IMU is turned.

    Changes are compared because a slope and a bias cancel in them. To the IMU and the GPS,
    reversing is exactly like driving with the IMU mounted backwards. Only the distance or the
    speed tells them apart.
    """

    def __init__(self, max_reverse_distance: float) -> None:
        self.mistake: str | None = None
        self.is_forwards = False  # this leg is driven forwards, according to the IMU
        self._max_reverse_distance = max_reverse_distance
        self._has_driven_forwards = False
        # Forward + i leftward, by the GPS and by the IMU.
        self._recent: deque[tuple[complex, complex]] = deque(maxlen=PUSH_STRIDE + 1)
        self._leg_m = self._votes = 0.0
        self._turned = self._mirrored = 0j  # the sums of the votes, as unit vectors

    def add(self, row: Comparison) -> None:
        if row.leg_m < self._leg_m:
            self._recent.clear()
            self._votes, self._turned, self._mirrored, self.is_forwards = 0.0, 0j, 0j, False
        self._leg_m = row.leg_m
        cornering = 0.0 if math.isnan(row.turn_rate) else row.turn_rate * row.speed
        self._recent.append((complex(row.acceleration, cornering), complex(*row.imu[3:5])))
        (gps_before, imu_before), (gps, imu) = self._recent[0], self._recent[-1]
        self._vote(gps - gps_before, imu - imu_before)
        if self._is_clear(self._mirrored) and (
            abs(self._mirrored) > abs(self._turned) + MIN_MIRROR_LEAD
        ):
            self.is_forwards = False
            self.mistake = (
                "the accelerometer's x and y axes are mirrored against the GPS motion: they are "
                "swapped, or one is reversed, so make the driver's axes right-handed"
            )
        elif self._is_clear(self._turned):
            self._judge_yaw(row)

    def _vote(self, gps: complex, imu: complex) -> None:
        (low, high), kept = PUSH_RATIOS, 1 - 1 / PUSH_MEMORY
        if abs(gps) > MIN_PUSH and low < abs(imu / gps) < high:
            gps, imu = gps / abs(gps), imu / abs(imu)
            self._votes = kept * self._votes + 1
            self._turned = kept * self._turned + gps / imu
            self._mirrored = kept * self._mirrored + gps * imu

    def _is_clear(self, total: complex) -> bool:
        return abs(total) > max(MIN_AGREEMENT * self._votes, math.sqrt(MIN_RAYLEIGH * self._votes))

    def _judge_yaw(self, row: Comparison) -> None:
        yaw, agreement = cmath.phase(self._turned), abs(self._turned) / self._votes
        standard_error = math.sqrt(2 * abs(1 - agreement) / self._votes)
        tolerance = MAX_MOUNT_YAW + MOUNT_SIGMAS * standard_error
        is_fast = row.speed > MAX_REVERSE_SPEED and row.leg_m > MIN_FAST_LEG_M
        is_long = row.leg_m > self._max_reverse_distance or is_fast
        self.is_forwards = abs(yaw) < tolerance
        if self.is_forwards:
            self._has_driven_forwards |= is_long
            if abs(yaw) < MAX_MOUNT_YAW and abs(self._turned) > abs(self._mirrored) + 1:
                self.mistake = None
        elif abs(yaw) < math.pi - tolerance:
            self.mistake = (
                f"the accelerometer is turned {math.degrees(yaw):.0f}° in yaw from the GPS motion, "
                f"or its x and y axes are swapped: {FIX_MOUNT}"
            )
        elif is_long and not self._has_driven_forwards:
            self.mistake = (
                "by the accelerometer, the vehicle has only reversed: the IMU is mounted "
                f"backwards, so {FIX_MOUNT}; if it does reverse so far, raise max_reverse_distance"
            )
