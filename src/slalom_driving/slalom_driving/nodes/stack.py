"""All the driving stages in one node."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np
from tf2_msgs.msg import TFMessage
from tf2_ros import StaticTransformBroadcaster

from slalom_core import (
    Frames,
    Origin,
    Parameters,
    PoseSource,
    Vehicle,
    edge_from_message,
    parameter,
)
from slalom_core.nodes import ALL_LATCHED, SlalomNode, edge_to_message
from slalom_driving.configuration import LOCALIZATION_NODES, Configuration
from slalom_driving.control.parameters import ControllerParameters
from slalom_driving.localisation import MotionMeasurement, Poses
from slalom_driving.nodes.controller_topics import Autostart, ControllerTopics
from slalom_driving.nodes.map_topics import MapTopics
from slalom_driving.nodes.mission_topics import MissionTopics
from slalom_driving.nodes.pose_topics import PoseTopics
from slalom_driving.racing.mission import MissionParameters
from slalom_driving.stack import Observer, Stack
from slalom_localization import (
    BroadcasterParameters,
    Fix,
    FusionParameters,
    MapParameters,
    OdometryParameters,
    PredictorParameters,
)
from slalom_localization.nodes import subscribe_to_motion, without_stale_yaw
from slalom_msgs.msg import ModifiedFloat32MultiArray
from slalom_perception import DetectorParameters, StampedCones, Sweep, SweepTiming
from slalom_perception.nodes import cones_to_message, subscribe_to_sweeps
from slalom_planning import (
    ClassifierParameters,
    LaneTiming,
    PathParameters,
    Scan,
    ScanTiming,
    StampedLane,
    StampedPlan,
)
from slalom_planning.nodes import LaneTopics, PathTopics, ScanInput, ScanPicture, subscribe_to_scans

TICK_S = 0.02  # the broadcaster's period, and fine enough for every timeout
CHECK_PERIOD_S = 0.1


@dataclass(frozen=True)
class StackParts(Parameters):
    stack_localization: str = parameter(
        "fusion", "What gives the pose from the GPS", choices=tuple(LOCALIZATION_NODES)
    )
    stack_controls: bool = parameter(False, "Run the controller, and publish `drive`")
    stack_detects: bool = parameter(False, "Detect cones in `points`, in place of reading scans")


class StackNode(SlalomNode, Observer):
    """Runs a `Stack` in one process, in place of the nodes from `detect_cones` to `controller`.

    `single_node:=true` starts it. It saves their memory and the hops between them, but a fault in
    one stage then stalls all, and a restart forgets everything.

    - In, Out and parameters: those of the nodes that it replaces. It reads the mounts from
      `/tf_static` alone, so it cannot take its pose or its odometry from another node's TF.
    - Diagnostics: all of theirs, under this node's name.
    """

    NAME = "stack"
    PARAMETERS = (
        StackParts,
        SweepTiming,
        DetectorParameters,
        FusionParameters,
        BroadcasterParameters,
        PredictorParameters,
        OdometryParameters,
        MapParameters,
        ScanInput,
        ScanTiming,
        ClassifierParameters,
        MissionParameters,
        PathParameters,
        LaneTiming,
        ControllerParameters,
        Autostart,
        PoseSource,
        Vehicle,
        Origin,
        Frames,
    )

    def __init__(self) -> None:
        super().__init__()
        parts, frames = self.read(StackParts), self.read(Frames)
        values = self.parameter_values() | asdict(
            without_stale_yaw(self.read(FusionParameters), self)
        )
        configuration = Configuration(values, localization=parts.stack_localization)
        self._stack = stack = Stack(configuration, drives=parts.stack_controls)
        stack.observer = self
        self._poses, self._scan_picture = PoseTopics(self, stack), ScanPicture(self)
        self._lanes, self._paths = (
            LaneTopics(self, stack.lanes),
            PathTopics(self, frames.sensor_frame),
        )
        self._map = MapTopics(self, stack.mapping) if stack.mapping else None
        self._mission = MissionTopics(self, stack.mission) if stack.mission else None
        self._drive = ControllerTopics(self, stack.controller) if stack.controller else None
        if edges := self.read(BroadcasterParameters).fixed_edges(frames):
            stamp = self.get_clock().now().to_msg()
            self._static = StaticTransformBroadcaster(self)
            self._static.sendTransform([edge_to_message(edge, stamp) for edge in edges])

        self.subscribe(TFMessage, "/tf_static", self._on_mounts, ALL_LATCHED)
        subscribe_to_motion(self, self._on_motion)
        if parts.stack_detects:
            self._scans = self.create_publisher(ModifiedFloat32MultiArray, "sorted_cones_time", 10)
            subscribe_to_sweeps(self, self._on_sweep, self._on_malformed_sweep)
        else:
            subscribe_to_scans(self, self._on_scan, stack.lanes.refuse_scan)
        self.every(TICK_S, self._tick)
        self.every(CHECK_PERIOD_S, self._check)

    def close(self) -> None:
        if self._drive:
            self._drive.close()
        self._stack.close()

    def on_poses(self, poses: Poses) -> None:
        self._poses.publish(poses)
        if self._map and poses.odometry:
            self._map.publish_transform(self._stack.localisation.odom_frame, poses.odometry.stamp)

    def on_cones(self, sweep: Sweep, cones: StampedCones) -> None:
        self._scans.publish(cones_to_message(cones))
        self._scan_picture.publish(Scan(*cones, colors=np.zeros(len(cones.points), int)))

    def on_lane(self, lane: StampedLane) -> None:
        self._lanes.publish(lane)
        if self._map:
            self._map.publish()

    def on_plan(self, plan: StampedPlan) -> None:
        self._paths.publish(plan)

    def _on_mounts(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._stack.localisation.transforms.add_static(edge_from_message(transform))

    def _on_motion(self, measurement: MotionMeasurement, now: float) -> None:
        self._stack.add(measurement, now)
        if isinstance(measurement, Fix):
            self._poses.publish_fix(measurement)

    def _on_sweep(self, sweep: Sweep) -> None:
        self._stack.add(sweep, self.now())

    def _on_malformed_sweep(self, problem: str) -> None:
        self._stack.cones.refuse_sweep(problem, self.now())

    def _on_scan(self, scan: Scan) -> None:
        self._stack.add(scan, self.now())
        self._scan_picture.publish(scan)

    def _tick(self) -> None:
        self._stack.tick(self.now())

    def _check(self) -> None:
        stack = self._stack
        self.health.values = stack.cones.values | stack.lanes.values
        if stack.mapping and self._map:
            self.health.values |= stack.mapping.values
            self._map.publish()
            if self._mission:
                self._mission.publish(self._map.frame)
        if self._drive:
            self.health.values |= self._drive.values()
        found = stack.diagnostics(self.now()).items()
        self.health.show({f"{node} {s}": each for node, own in found for s, each in own.items()})


main = StackNode.main
