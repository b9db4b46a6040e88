"""A simulated car that is the one in the user's parameter file and URDF."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from slalom_core import Frames, FrameTree
from slalom_core.files import ParameterFile
from slalom_driving import Configuration, MissionParameters
from slalom_sim.courses.track import Track
from slalom_sim.world.car import CarParameters
from slalom_sim.world.sensors import Mounts, SensorParameters
from slalom_sim.world.simulation import RunParameters, Simulation

NODE = "simulator"
WHEEL_RATE_HZ = 50.0  # a car that maps needs its wheel speed; without a map it is optional


def simulator_values(
    configuration: Configuration, file: ParameterFile, namespace: str | None = None
) -> dict[str, Any]:
    """The simulator's parameters: the car as the stack believes it to be, then its own section.

    That section can thus make the true car differ from the one that the stack is told of.
    """
    implied = _true_mounts(configuration)
    if configuration.is_mapping:
        implied["wheel_rate"] = WHEEL_RATE_HZ
    if not configuration.uses_gps:
        implied |= {"gps_rate": 0.0, "heading_rate": 0.0}
    own = {entry.name: entry.value for entry in file.own_entries(NODE, namespace)}
    values = {**implied, **configuration.values, **own}
    if configuration.is_racing:  # the mission ends the run
        mission = configuration.read(MissionParameters)
        values["laps"] = mission.laps if mission.mission == "trackdrive" else 1
    return values


def make_simulation(
    track: Track, values: Mapping[str, Any], configuration: Configuration
) -> Simulation:
    return Simulation(
        track,
        run=RunParameters.pick(values),
        car=CarParameters.pick(values),
        sensors=SensorParameters.pick(values),
        mounts=Mounts.pick(values),
        frames=Frames.pick(values),
        configuration=configuration,
    )


def _true_mounts(configuration: Configuration) -> dict[str, Any]:
    """With no URDF the antenna stands in for the vehicle, and the default mounts stay."""
    frames, tree = configuration.read(Frames), FrameTree(configuration.mounts)
    values: dict[str, Any] = {}
    if frames.vehicle_frame == frames.antenna_frame:
        return values
    for sensor in ("antenna", "sensor", "imu"):
        if mount := tree.find(frames.vehicle_frame, getattr(frames, f"{sensor}_frame")):
            values[f"{sensor}_xyz"] = mount.translation.tolist()
            if sensor != "antenna":
                values[f"{sensor}_rpy"] = mount.as_rpy().tolist()
    return values
