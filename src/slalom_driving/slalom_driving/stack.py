"""All stages in one object, from the sensors' measurements to steering and acceleration."""

from __future__ import annotations

import gc
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from slalom_core import Diagnostics, Floats, Frames, InputError, Origin, Vehicle
from slalom_driving.configuration import (
    DEFAULT_URDF,
    Configuration,
    configure,
    read_mounts,
    read_parameters,
)
from slalom_driving.control.controller import Command, Controller
from slalom_driving.control.parameters import ControllerParameters
from slalom_driving.localisation import Localisation, MotionMeasurement, Poses
from slalom_driving.map_stage import MapStage
from slalom_driving.racing.mission import MissionParameters
from slalom_driving.racing.planners import MissionPlanner, mission_planner
from slalom_localization import MapParameters, RouteParameters
from slalom_perception import ConeStage, DetectorParameters, StampedCones, Sweep, SweepTiming
from slalom_planning import (
    ClassifierParameters,
    LaneStage,
    LaneTiming,
    PathParameters,
    PathPlanner,
    PathStage,
    Scan,
    ScanTiming,
    StampedLane,
    StampedPlan,
    centre_line_planner,
)

Measurement = MotionMeasurement | Scan | Sweep


class Observer:
    """Hears what each stage yields, as a subscriber to its node would. Override what you need."""

    def on_poses(self, poses: Poses) -> None:
        """At least one of the two is known."""

    def on_cones(self, sweep: Sweep, cones: StampedCones) -> None:
        """The cones found in a raw sweep."""

    def on_lane(self, lane: StampedLane) -> None:
        """The answer to a scan."""

    def on_plan(self, plan: StampedPlan) -> None:
        """The answer to a lane or, with no path, to silence."""


class Stack:
    """The stages that the live nodes run, joined by calls in place of topics.

    It reads no clock and starts no thread, so a run repeats exactly. With `drives` false it has no
    controller, as for a recorded run that it cannot steer. With `maps` it builds the cone map
    even if the configuration needs none.
    """

    def __init__(
        self, configuration: Configuration, *, drives: bool = True, maps: bool = False
    ) -> None:
        read, frames = configuration.read, configuration.read(Frames)
        limits, vehicle = read(PathParameters), read(Vehicle)
        self.configuration, self.observer = configuration, Observer()
        maps = maps or configuration.builds_map
        self.localisation = Localisation(configuration, needs_odometry=drives or maps)
        transforms = self.localisation.transforms
        self.cones = ConeStage(
            transforms,
            parameters=read(DetectorParameters),
            timing=read(SweepTiming),
            frames=frames,
            vehicle=vehicle,
        )
        self.lanes = LaneStage(
            transforms,
            frames=frames,
            parameters=read(ClassifierParameters),
            timing=read(ScanTiming),
            lane_frame=self.localisation.lane_frame,
        )
        if configuration.route is not None and not configuration.is_mapping:
            self.lanes.set_route(configuration.route, frames.reference_frame)
        self.mapping: MapStage | None = None
        if maps:
            self.mapping = MapStage(transforms, frames, read(MapParameters), read(ScanTiming))
        self.mapper = self.mapping.mapper if self.mapping else None
        self._is_corrected, self._uses_gps = configuration.builds_map, configuration.uses_gps
        planner = centre_line_planner(PathPlanner(limits, vehicle))
        self.mission: MissionPlanner | None = None
        if configuration.is_racing:
            self.mission = mission_planner(read(MissionParameters), limits, vehicle)
            planner = self.mission.plan
        self.paths = PathStage(transforms, frames, planner, read(LaneTiming))
        self.controller: Controller | None = None
        if drives:
            self.controller = Controller(vehicle, limits, read(ControllerParameters))
            self.controller.start()

    @classmethod
    def from_files(
        cls,
        params: Path | str | None = None,
        urdf: Path | str | None = None,
        route: Path | str | ArrayLike | None = None,
        localization: str = "fusion",
    ) -> Stack:
        """From the files of a launch. `route` is a file, or (N, 2) metres in the reference frame.

        Raises `InputError` for a missing file, an unknown parameter or a value out of range.
        """
        configuration = configure(read_parameters(params), localization=localization)
        mounts, line = read_mounts(configuration, urdf), _route_line(configuration, route)
        configuration = replace(configuration, mounts=mounts, route=line)
        configuration.require_mounts(urdf or DEFAULT_URDF)
        stack = cls(configuration)
        _exempt_from_collection()
        return stack

    def add(self, measurement: Measurement, now: float) -> None:
        """Take a measurement that arrives at `now`, and carry it as far as it can go."""
        if isinstance(measurement, Scan):
            self._take_scan(measurement, now)
        elif isinstance(measurement, Sweep):
            self._take_sweep(measurement, now)
        else:
            self._take_poses(self.localisation.add(measurement, now), now)
        self._plan(now)

    def tick(self, now: float) -> None:
        """Let time pass, as the nodes' timers do. `command` does this too."""
        self._take_poses(self.localisation.tick(now), now)
        self._plan(now)

    def command(self, now: float) -> Command:
        """What the car should do now. Call this at about 50 Hz."""
        if self.controller is None:
            raise RuntimeError("this Stack was made with drives=False")
        self.tick(now)
        return self.controller.command(now)

    def close(self) -> None:
        """End the run, which saves the cone map if `save_map` is set."""
        if self.mapping:
            self.mapping.close()

    def diagnostics(self, now: float) -> dict[str, Diagnostics]:
        """What each stage finds wrong, by the name of its node."""
        found = self.localisation.diagnostics(now)
        if self.mapping:
            found["cone_mapper"] = self.mapping.diagnostics(now)
        if self.cones.has_input:
            found["detect_cones"] = self.cones.diagnostics(now)
        found["classify_cones_by_side"] = self.lanes.diagnostics(now)
        found["reference_path_planning"] = self.paths.diagnostics(now)
        if self.mission:
            found["reference_path_planning"] |= self.mission.diagnostics(now)
        if self.controller:
            found["controller"] = self.controller.diagnostics(now)
        return found

    def _take_poses(self, poses: Poses, now: float) -> None:
        if poses.odometry and self.controller:
            self.controller.add_odometry(poses.odometry, now)
        if poses.odometry and self.mapping:
            self.mapping.add_odometry(poses.odometry, now)
            if not self._uses_gps:
                poses = poses._replace(localised=self.mapping.mapper.on_map(poses.odometry))
        if poses.localised or poses.odometry:
            self.observer.on_poses(poses)

    def _take_sweep(self, sweep: Sweep, now: float) -> None:
        if cones := self.cones.add_sweep(sweep, now):
            self.observer.on_cones(sweep, cones)
            self._take_scan(Scan(*cones, colors=np.zeros(len(cones.points), int)), now)

    def _take_scan(self, scan: Scan, now: float) -> None:
        if self.mapping and self._is_corrected:
            self.lanes.correction = self.mapping.correction
        self.lanes.add_scan(scan, now)
        if self.mapping:
            self.mapping.add_scan(scan, now)

    def _plan(self, now: float) -> None:
        if lane := self.lanes.answer(now):
            self.paths.add_lane(lane)
            if self.mission and (mapper := self.mapper):
                self.mission.set_map(mapper.map, mapper.map_from_odom, mapper.agrees)
        if plan := self.paths.answer(now):
            if self.controller:
                self.controller.follow(plan.in_vehicle_frame, plan.stamp, now)
                if self.mission:
                    self.controller.follow_mission(self.mission.state)
            self.observer.on_plan(plan)
        if lane:  # last, so that a node publishes the path before anything else
            self.observer.on_lane(lane)


def _exempt_from_collection() -> None:
    """A full garbage collection sweeps every imported module, and would stall a call for 50 ms.

    Whatever an earlier call exempted is collected first, so nothing leaks.
    """
    gc.unfreeze()
    gc.collect()
    gc.freeze()


def _route_line(
    configuration: Configuration, route: Path | str | ArrayLike | None
) -> Floats | None:
    parameters = configuration.read(RouteParameters)
    if isinstance(route, str | os.PathLike):
        parameters = replace(parameters, csv_file=os.fspath(route))
    elif route is not None:
        line = np.asarray(route, float)
        if line.shape[1:] != (2,) or not np.isfinite(line).all():
            raise InputError(f"a route must be (N, 2) finite metres; its shape is {line.shape}")
        return line
    return parameters.read(configuration.read(Origin)).xy if parameters.csv_file else None
