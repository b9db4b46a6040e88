"""What every mission has: its parameters, its named states and its lap times."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from slalom_core import Parameters, parameter

MISSIONS = ("none", "autocross", "trackdrive", "skidpad", "acceleration")


@dataclass(frozen=True)
class MissionParameters(Parameters):
    mission: str = parameter(
        "none",
        "The event to drive; with `none`, the car follows the lane and never finishes",
        choices=MISSIONS,
    )
    laps: int = parameter(10, "The number of laps in a trackdrive", "", 1, 1000)


class MissionState(Enum):
    """The values are the names that are published."""

    READY = "ready"  # the car has not moved yet
    EXPLORING = "exploring"  # it follows the lane that it sees, while the map is built
    RACING = "racing"  # it follows a line that was planned for the whole course
    FALLBACK = "fallback"  # the map and the scans disagree, so it follows the lane that it sees
    STOPPING = "stopping"  # it has crossed the finish line
    FINISHED = "finished"  # it stands still after the finish, and stays there


class LapTimer:
    """Times the laps, or the timed sections, of any mission."""

    def __init__(self) -> None:
        self.lap_times: list[float] = []  # seconds
        self._began: float | None = None

    @property
    def is_running(self) -> bool:
        return self._began is not None

    def begin(self, stamp: float) -> None:
        self._began = stamp

    def shift_clock(self, seconds: float) -> None:
        """The clock has jumped by this much, which the present lap should not count."""
        if self._began is not None:
            self._began += seconds

    def end_lap(self, stamp: float) -> None:
        """The next lap begins at the same moment."""
        if self._began is not None:
            self.lap_times.append(stamp - self._began)
        self._began = stamp


def crossing_stamp(stamps: tuple[float, float], past_line_m: tuple[float, float]) -> float:
    """When a line was crossed, from the car's signed distances past it before and after."""
    before, after = past_line_m
    return stamps[0] + (stamps[1] - stamps[0]) * -before / (after - before)
