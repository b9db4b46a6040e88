"""Mistakes in the sensors' set-up, made on purpose in sound logs. Each must raise an error."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from drive_logs import DATA, IMU_MOUNTS, Event, Log, fuse, real_log, simulated_log
from numpy.typing import ArrayLike

from slalom_core import Origin, Transform
from slalom_localization import Fix

RTK_LOGS = ("campus", "rtk_regained")
REPEAT_PERIOD_S = 1.0


def gyro_times(factors: ArrayLike) -> Callable[[Log], Log]:
    return lambda log: log.with_imu(
        lambda s: replace(s, angular_velocity=np.multiply(s.angular_velocity, factors))
    )


def imu_turned(rpy: tuple[float, float, float]) -> Callable[[Log], Log]:
    turn = Transform.from_xyz_rpy((0, 0, 0), rpy)
    return lambda log: replace(log, imu=log.imu @ turn)


def in_g(log: Log) -> Log:
    return log.with_imu(lambda s: replace(s, acceleration=s.acceleration / 9.81))


def swapped_axes(log: Log) -> Log:
    order = [1, 0, 2]
    return log.with_imu(
        lambda s: replace(
            s, angular_velocity=s.angular_velocity[order], acceleration=s.acceleration[order]
        )
    )


def second_publisher(log: Log) -> Log:
    first = next(m for _, m in log.events if isinstance(m, Fix))
    arrivals = np.arange(log.events[0][0], log.events[-1][0], REPEAT_PERIOD_S).tolist()
    lead = first.stamp - next(now for now, m in log.events if m is first)
    repeats: list[Event] = [(now, replace(first, stamp=now + lead)) for now in arrivals]
    return replace(log, events=sorted(log.events + repeats, key=lambda event: event[0]))


MISTAKES: dict[str, Callable[[Log], Log]] = {
    "gyro in degrees": gyro_times(math.degrees(1)),
    "gyro y and z reversed": gyro_times((1, -1, -1)),
    "gyro all zeros": gyro_times(0),
    "IMU backwards": imu_turned((0, 0, math.pi)),
    "IMU upside down": imu_turned((math.pi, 0, 0)),
    "acceleration in g": in_g,
    "x and y swapped": swapped_axes,
    "second fix publisher": second_publisher,
    "origin far away": lambda log: replace(log, origin=Origin(-33.9, 151.2)),
    "GPS clock 18 s ahead": lambda log: log.with_fixes(lambda f: replace(f, stamp=f.stamp + 18)),
}


def report_sound(log: Log) -> None:
    fused = fuse(log)
    errors = [message for _, message in fused.errors.values()]
    print(
        f"{log.name}, as recorded: {len(errors)} errors (target 0), {fused.rejected} fixes "
        f"rejected, lowest speed {fused.poses[:, 4].min():.1f} m/s",
        *errors,
    )


def report_mistakes(log: Log) -> None:
    for name, make in MISTAKES.items():
        errors = sorted(fuse(make(log)).errors.values())
        verdict = "after {:.0f} s: {}".format(*errors[0]) if errors else "NOT REPORTED"
        print(f"  {name:<22} {verdict}", flush=True)


def main() -> None:
    paths = [DATA / "drives" / name for name in IMU_MOUNTS]
    log, _ = simulated_log(laps=1)
    report_sound(log)
    report_mistakes(log)
    for path in filter(lambda path: path.exists(), paths):
        report_sound(log := real_log(path))
        if path.name in RTK_LOGS:
            report_mistakes(log)


if __name__ == "__main__":
    main()
