"""Faults that the simulator can put between its sensors and the stack."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slalom_core import InputError, suggest
from slalom_driving import Measurement
from slalom_localization import Fix, ImuSample
from slalom_perception import Sweep
from slalom_planning import Color, Scan

JUMP_DEGREES = 1e-4  # 11 m to the north
LATENESS_S = 0.3

KINDS = (
    "gps_lost",
    "gps_jump",
    "gps_nan",
    "imu_lost",
    "scans_lost",
    "scans_late",
    "scans_out_of_order",
    "scans_empty",
    "scans_malformed",
    "scans_unknown_frame",
    "clock_jump",
)


@dataclass(frozen=True)
class Fault:
    """From `start` on the simulator's own clock. A clock jump goes back by its duration."""

    kind: str
    start: float
    duration: float

    @classmethod
    def parse(cls, text: str) -> Fault:
        match = re.fullmatch(r"(\w+)@(\d+\.?\d*)\+(\d+\.?\d*)", text)
        if not match:
            raise InputError(f"'{text}' is no fault; write KIND@START+SECONDS, as in gps_lost@5+2")
        if match[1] not in KINDS:
            raise InputError(f"'{match[1]}' is no kind of fault; {suggest(match[1], KINDS)}")
        fault = cls(match[1], float(match[2]), float(match[3]))
        if fault.kind == "clock_jump" and fault.duration >= fault.start:
            raise InputError(f"'{text}' would turn the clock back past zero")
        return fault


class FaultInjector:
    def __init__(self, faults: Sequence[str]) -> None:
        self._faults = [Fault.parse(text) for text in faults]
        self._held: list[tuple[float, Scan | Sweep]] = []  # with their times of release

    def clock_lag(self, now: float) -> float:
        """How far the published clock has been turned back by `now`."""
        return sum(f.duration for f in self._faults if f.kind == "clock_jump" and f.start <= now)

    def spoils_scans(self, now: float) -> bool:
        return bool(self._held) or any(kind.startswith("scans_") for kind in self._active(now))

    def apply(self, measurements: list[Measurement], now: float) -> list[Measurement]:
        """What arrives at `now` in place of `measurements`."""
        if not self._faults:
            return measurements
        for kind in self._active(now):
            measurements = [m for sound in measurements if (m := self._spoil(kind, sound, now))]
        released = [scan for due, scan in self._held if due <= now]
        self._held = [(due, scan) for due, scan in self._held if due > now]
        lag = self.clock_lag(now)
        return [replace(item, stamp=item.stamp - lag) for item in (*released, *measurements)]

    def _active(self, now: float) -> list[str]:
        return [f.kind for f in self._faults if f.start <= now < f.start + f.duration]

    def _spoil(self, kind: str, measurement: Measurement, now: float) -> Measurement | None:
        match kind, measurement:
            case ("gps_lost", Fix()) | ("imu_lost", ImuSample()) | ("scans_lost", Scan() | Sweep()):
                return None
            case "gps_jump", Fix() as fix:
                return replace(fix, latitude=fix.latitude + JUMP_DEGREES)
            case "gps_nan", Fix() as fix:
                return replace(fix, latitude=math.nan, longitude=math.nan)
            case "scans_late", (Scan() | Sweep()) as scan:
                self._held.append((now + LATENESS_S, scan))
                return None
            case "scans_out_of_order", (Scan() | Sweep()) as scan if not self._held:
                self._held.append((now + LATENESS_S / 2, scan))  # the next one overtakes it
                return None
            case "scans_empty", Scan() as scan:
                return replace(scan, points=scan.points[:0], colors=scan.colors[:0])
            case "scans_empty" | "scans_malformed", Sweep() as sweep:
                return replace(sweep, points=sweep.points[:0], times=None)
            case "scans_malformed", Scan() as scan:
                return replace(scan, colors=np.append(scan.colors, Color.UNKNOWN))
            case "scans_unknown_frame", (Scan() | Sweep()) as scan:
                return replace(scan, frame="nowhere")
        return measurement
