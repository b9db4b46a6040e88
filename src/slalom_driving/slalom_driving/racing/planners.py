"""The planner for each mission."""

from __future__ import annotations

from typing import Protocol

from slalom_core import Diagnostics, Floats, InputError, Transform, Vehicle
from slalom_driving.racing.events.acceleration import AccelerationPlanner
from slalom_driving.racing.events.skidpad import SkidpadPlanner
from slalom_driving.racing.mission import MissionParameters, MissionState
from slalom_driving.racing.race_planner import RacePlanner
from slalom_localization import ConeMap
from slalom_planning import Lane, PathParameters, Plan


class MissionPlanner(Protocol):
    """What the path stage plans with when there is a mission. `RacePlanner` explains each part."""

    state: MissionState

    @property
    def lap_times(self) -> list[float]: ...

    @property
    def racing_line(self) -> Floats: ...

    def set_map(self, cone_map: ConeMap, map_from_lane: Transform, agrees: bool) -> None: ...

    def plan(self, lane: Lane, pose: tuple[float, float, float], stamp: float) -> Plan: ...

    def diagnostics(self, now: float) -> Diagnostics: ...


def mission_planner(
    mission: MissionParameters, limits: PathParameters, vehicle: Vehicle
) -> MissionPlanner:
    if mission.mission in ("autocross", "trackdrive"):
        return RacePlanner(mission, limits, vehicle)
    if mission.mission == "skidpad":
        return SkidpadPlanner(limits, vehicle)
    if mission.mission == "acceleration":
        return AccelerationPlanner(limits, vehicle)
    raise InputError(f"parameter 'mission' is '{mission.mission}', which has no mission planner")
