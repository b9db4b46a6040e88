"""A drive over hills, and what sensors would say of it.

The readings come from differentiating the true poses, so they owe nothing to the filter's model.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from slalom_core import Origin, Transform
from slalom_localization import (
    Fix,
    Fusion,
    FusionParameters,
    Heading,
    ImuSample,
    LocalProjection,
    WheelSpeed,
)

ORIGIN = Origin(-33.86, 151.21)
ANTENNA = Transform.from_xyz([1.2, -0.3, 1.4])
IMU = Transform.from_xyz_rpy([0.6, 0.2, 0.3], [np.pi, 0.0, np.pi / 2])  # turned, and upside down
MOUNTS = {"gps_antenna": ANTENNA, "chassis_imu": IMU}
DT = 0.01


def ramp(times, *knots):
    """A smooth curve through (time, value) pairs."""
    padded = np.pad(np.interp(times, *zip(*knots, strict=True)), 15, mode="edge")
    return np.convolve(padded, np.ones(31) / 31, "valid")


class Road:
    def __init__(self, *speed_knots, yaw=2.0, bends=0.04, hills=0.06):
        self.times = np.arange(round(speed_knots[-1][0] / DT)) * DT
        self.speed = ramp(self.times, *speed_knots)
        along = cumulative_trapezoid(self.speed, dx=DT, initial=0)
        self.yaw = yaw + bends * 12 * (1 - np.cos(along / 12))
        pitch, roll = hills * np.cos(along / 20), hills / 2 * np.sin(along / 15 + 1)
        self.attitude = Rotation.from_euler("ZYX", np.column_stack([self.yaw, pitch, roll]))
        velocity = self.attitude.apply([1, 0, 0]) * self.speed[:, None]
        self.place = cumulative_trapezoid(velocity, dx=DT, axis=0, initial=0)

    def sense(
        self,
        seed=0,
        gyro_bias=(0.01, -0.01, 0.021),
        accel_bias=(0.1, -0.15, 0.1),
        fix_every=10,
        fix_noise=0.02,
        delay=0.06,
        wheel_scale=None,
        heading_error=None,
    ):
        """(time of arrival, measurement), in order."""
        random, times = np.random.default_rng(seed), self.times.tolist()
        imu, antenna = (self.place + self.attitude.apply(m.translation) for m in (IMU, ANTENNA))
        push = np.gradient(np.gradient(imu, DT, axis=0), DT, axis=0) + np.array([0, 0, 9.81])
        push = (self.attitude.inv().apply(push) + accel_bias) @ IMU.rotation
        turn = (self.attitude[:-2].inv() * self.attitude[2:]).as_rotvec() / (2 * DT)
        turn = (np.pad(turn, ((1, 1), (0, 0)), mode="edge") + gyro_bias) @ IMU.rotation
        push, turn = random.normal(push, 0.1), random.normal(turn, 0.003)
        degrees = LocalProjection(ORIGIN).to_lat_lon(random.normal(antenna[:, :2], fix_noise))
        events = []
        for i, time in list(enumerate(times))[2:-2]:
            events.append((time, ImuSample(time, turn[i], push[i])))
            if i % fix_every == 0:
                events.append((time + delay, Fix(time, *degrees[i].tolist(), fix_noise**2)))
            if wheel_scale:
                events.append((time, WheelSpeed(time, wheel_scale * float(self.speed[i]))))
            if heading_error is not None:
                events.append((time, Heading(time, float(self.yaw[i]) + heading_error)))
        return sorted(events, key=lambda event: event[0])


def spoil(events, kind, start, end, change=lambda measurement: None):
    """Change the measurements of a kind between two times; by default, drop them."""
    changed = [
        (time, change(m) if isinstance(m, kind) and start <= m.stamp < end else m)
        for time, m in events
    ]
    return [event for event in changed if event[1] is not None]


def moved_north(fix, metres):
    return replace(fix, latitude=fix.latitude + metres / 110_920)  # a degree at the origin


@dataclass
class Run:
    fusion: Fusion
    estimates: np.ndarray  # rows of Estimate
    errors: np.ndarray  # (N, 4): x, y, yaw and speed
    troubles: dict  # by tenths of a second: all messages, joined
    mistakes: dict  # by subject: when it was first an error, and its last message

    @property
    def stamps(self):
        return self.estimates[:, 0]

    def between(self, start, end=np.inf):
        chosen = (self.stamps >= start) & (self.stamps < end)
        assert chosen.any(), f"no pose from {start} s"
        return chosen

    def worst_m(self, *span):
        return np.hypot(*self.errors[self.between(*span), :2].T).max()

    def worst_degrees(self, *span):
        return np.degrees(abs(self.errors[self.between(*span), 2])).max()

    def said(self, time):
        return self.troubles[round(time * 10)]


def fuse(road, events, mounts=MOUNTS, watch=lambda fusion, estimate: None, **parameters):
    fusion = Fusion(ORIGIN, mounts.get, FusionParameters(**parameters))
    estimates, troubles, mistakes = [], {}, {}
    for now, measurement in events:
        while len(troubles) <= now * 10:
            time = len(troubles) / 10
            found = fusion.diagnostics(time)
            troubles[len(troubles)] = "; ".join(each.message for each in found.values())
            for subject, (message, is_error) in found.items():
                if is_error:
                    mistakes[subject] = mistakes.get(subject, (time,))[0], message
        if estimate := fusion.add(measurement, now):
            estimates.append(estimate)
            watch(fusion, estimate)
    rows = np.reshape(estimates, (-1, 7))
    truth = (*road.place[:, :2].T, road.yaw, road.speed)
    errors = rows[:, 1:5] - np.column_stack([np.interp(rows[:, 0], road.times, v) for v in truth])
    errors[:, 2] = np.angle(np.exp(1j * errors[:, 2]))
    return Run(fusion, rows, errors, troubles, mistakes)
