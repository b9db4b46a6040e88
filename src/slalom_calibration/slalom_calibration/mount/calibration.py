"""The mount that a drive shows, and whether it may be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slalom_calibration.mount.drive import Drive
from slalom_calibration.mount.ground import level_by_ground
from slalom_core import Edge, Transform
from slalom_perception.alignment import Alignment, LevelScan, align

FORMAT_VERSION = 1
MIN_FITTED_S = 12.0  # with less, too few stretches confirm each other
MAX_WORSENING_M = 0.01  # of the held-out cones' spread, against the described mount
MAX_SCALE_ERROR = 0.1  # of a speed, a gyro or a range; more is a wrong unit or a wrong sensor
MAX_OFFSET_CHANGE_S = 0.45  # the fit knows the motion only half a second around each scan


class Kind(NamedTuple):
    unit: str
    per_si: float  # how many of `unit` make a metre, a radian or a second
    decimals: int
    max_sigma: float  # in SI units: half of the error that matters
    remedy: str


_CORNERS = "drive tight corners to the left and to the right, some slowly and some briskly"
_FLAT = "drive gently over flat ground, with plenty of it in the lidar's view"
_DEGREES = math.degrees(1)
KINDS = {
    "x": Kind("m", 1, 3, 0.025, _CORNERS),
    "y": Kind("m", 1, 3, 0.025, _CORNERS),
    "z": Kind("m", 1, 3, 0.025, _FLAT),
    "roll": Kind("°", _DEGREES, 2, math.radians(0.15), _FLAT),
    "pitch": Kind("°", _DEGREES, 2, math.radians(0.15), _FLAT),
    "yaw": Kind("°", _DEGREES, 2, math.radians(0.15), "drive straights as well as corners"),
    "time_offset": Kind("ms", 1e3, 1, 0.0025, "keep changing the steering and the speed"),
}


class Value(NamedTuple):
    """In SI units."""

    name: str
    described: float
    found: float
    sigma: float | None  # None if such a bag cannot measure it, and it is kept as described

    @property
    def is_undetermined(self) -> bool:
        return self.sigma is not None and not self.sigma <= KINDS[self.name].max_sigma

    def cells(self) -> tuple[str, str, str, str]:
        """Its name, the described and the found value, and the standard deviation, as text."""
        kind = KINDS[self.name]

        def text(number: float) -> str:
            shown = round(number * kind.per_si, kind.decimals) + 0.0
            return f"{shown:.{kind.decimals}f} {kind.unit}".replace(" °", "°")

        if self.sigma is None:
            certainty = "not measured: it needs raw sweeps"
        elif not math.isfinite(self.sigma):
            certainty = "undetermined"
        else:
            shown = text(max(self.sigma, 10**-kind.decimals / kind.per_si))
            certainty = f"{shown}: undetermined" if self.is_undetermined else shown
        return self.name.replace("_", " "), text(self.described), text(self.found), certainty


@dataclass(frozen=True)
class MountResult:
    sensor: Edge
    values: dict[str, Value]
    alignment: Alignment | None  # None if the car hardly moved
    problems: list[str]

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def time_offset_s(self) -> float:
        return self.values["time_offset"].found

    def as_dict(self) -> dict[str, Any]:
        fit, values = self.alignment, self.values.values()
        return {
            "format_version": FORMAT_VERSION,
            "passed": self.passed,
            "problems": self.problems,
            "sensor": self.sensor.as_dict(),
            "rpy": self.sensor.parent_from_child.as_rpy().tolist(),
            "time_offset_s": self.time_offset_s,
            "standard_deviations": {value.name: _finite(value.sigma) for value in values},
            "undetermined": [value.name for value in values if value.is_undetermined],
            "held_out": fit
            and {
                "seconds": fit.held_out_s,
                "spread_before_m": _finite(fit.before.spread_m),
                "spread_after_m": _finite(fit.after.spread_m),
                "noise_m": _finite(fit.after.jitter_m),
            },
        }


def calibrate_mount(drive: Drive, time_offset: float = 0.0) -> MountResult:
    """`time_offset` is the one in use, which is only the fit's starting point."""
    described = drive.described.parent_from_child
    ground = level_by_ground(drive.views, drive.motion, described.rotation)
    rotation = ground.rotation if ground else described.rotation
    scans = [LevelScan(v.stamp, (v.cones @ rotation.T)[:, :2], v.times) for v in drive.views]
    x, y, z = described.translation.tolist()
    fit = align(drive.motion, scans, sensor_xy=(x, y), time_offset=time_offset, fixes=drive.fixes)

    found_offset, turn = time_offset, 0.0
    sigmas: dict[str, float] = dict.fromkeys(("x", "y", "yaw", "time_offset"), math.inf)
    if fit:
        x, y, turn, found_offset = fit.unknowns[:4]
        sigmas = {name: getattr(fit.sigmas, name) for name in sigmas}
    if ground:
        z = ground.height
        sigmas |= zip(("z", "roll", "pitch"), ground.sigmas, strict=True)
    mount = Transform(Transform.from_xy_yaw(0, 0, turn).rotation @ rotation, np.array([x, y, z]))
    before, after = _numbers(described, time_offset), _numbers(mount, found_offset)
    values = {name: Value(name, before[name], after[name], sigmas.get(name)) for name in KINDS}
    sensor = Edge(drive.described.parent, drive.described.child, mount)
    return MountResult(sensor, values, fit, _problems(drive, values, fit))


def _numbers(mount: Transform, time_offset: float) -> dict[str, float]:
    numbers = [*mount.translation.tolist(), *mount.as_rpy().tolist(), time_offset]
    return dict(zip(KINDS, numbers, strict=True))


def _problems(drive: Drive, values: dict[str, Value], fit: Alignment | None) -> list[str]:
    if fit is None:
        return [f"The drive cannot show x, y, yaw or the time offset: {_why_no_fit(drive)}."]
    if refutation := _refutation(fit, values["time_offset"]):
        return [refutation]
    by_remedy: dict[str, list[str]] = {}
    for value in values.values():
        if value.is_undetermined:
            name = "the time offset" if value.name == "time_offset" else value.name
            by_remedy.setdefault(KINDS[value.name].remedy, []).append(name)
    problems = [
        f"The drive cannot show {' or '.join(names)} well enough: {remedy}."
        for remedy, names in by_remedy.items()
    ]
    if fit.fitted_s < MIN_FITTED_S:
        seconds = fit.fitted_s + fit.held_out_s
        problems.append(f"The car drove among cones for only {seconds:.0f} s: drive two laps.")
    return problems


def _refutation(fit: Alignment, time_offset: Value) -> str | None:
    """Why the result is wrong, by evidence other than its own standard deviations."""
    causes = (
        "Check that the sensor is not mirrored or upside down, that the IMU's axes and the units "
        "of speed and turn are right, and that all stamps come from one clock."
    )
    if not fit.cones_stand_still:
        return (
            f"No mount makes the cones stand still: in the held-out part of the drive, "
            f"{fit.followed_share:.0%} of the detections could be followed, and they spread by "
            f"{min(fit.after.spread_m, 9.99):.2f} m. {causes}"
        )
    if fit.after.spread_m > fit.before.spread_m + MAX_WORSENING_M:
        return f"The held-out cones spread more with the result than without it. {causes}"
    if abs(time_offset.found - time_offset.described) > MAX_OFFSET_CHANGE_S:
        return "The stamps are off by more than the fit can follow: put all sensors on one clock."
    for name, error in (
        ("speed", fit.unknowns.speed_scale),
        ("yaw rate", fit.unknowns.gyro_scale),
        ("range to the cones", fit.unknowns.range_scale),
    ):
        if abs(error) > MAX_SCALE_ERROR:
            return f"The measured {name} is off by {abs(error):.0%} or more: check its scale."
    return None


def _why_no_fit(drive: Drive) -> str:
    stamps, (start, end) = [view.stamp for view in drive.views], drive.motion.stamps[[0, -1]]
    if stamps and (min(stamps) > end or max(stamps) < start):
        return (
            f"the scans are stamped {stamps[0] - start:+,.0f} s from the car's motion; "
            "put all sensors on one clock"
        )
    return "the car hardly moved with cones in view; drive two laps of a track"


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None
