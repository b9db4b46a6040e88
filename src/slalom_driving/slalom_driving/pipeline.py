"""The nodes' algorithms in one process, joined by calls in place of topics."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from slalom_core import Floats, Frames, FrameTree, Origin, Transform
from slalom_localization import (
    Estimate,
    Fix,
    Fusion,
    FusionParameters,
    Heading,
    ImuSample,
    LocalProjection,
    PosePredictor,
    WheelSpeed,
)
from slalom_planning import PathPlanner, Plan, Scan, ScanClassifier

Measurement = Fix | Heading | ImuSample | WheelSpeed | Scan

POSES_KEPT = 2000
POSE_TIMEOUT_S = 0.25  # a scan this far ahead of the newest pose is planned without one


@dataclass(frozen=True)
class Answer:
    """To one scan."""

    stamp: float
    plan: Plan  # in the vehicle's frame
    reference_from_vehicle: Transform | None
    planning_s: float  # of wall time


class Pipeline:
    """What `slalom drive` and `slalom replay` run. `tree` holds the sensors' mountings."""

    def __init__(
        self,
        origin: Origin,
        tree: FrameTree,
        frames: Frames,
        route: Floats | None = None,
        fusion: FusionParameters | None = None,
    ) -> None:
        self.fusion = Fusion(origin, self.find_mount, fusion, frames)
        self._tree, self._frames = tree, frames
        self._poses: deque[tuple[float, float, float, float]] = deque(maxlen=POSES_KEPT)
        self._classifier, self._planner = ScanClassifier(route), PathPlanner()
        self._waiting: list[Scan] = []

    def find_mount(self, frame: str) -> Transform | None:
        return self._tree.find(self._frames.vehicle_frame, frame)

    def add(
        self, measurement: Fix | Heading | ImuSample | WheelSpeed | Scan, now: float
    ) -> Estimate | None:
        """Take what arrives at `now`. Scans are answered by `answers`."""
        if isinstance(measurement, Scan):
            if len(measurement.colors) == len(measurement.points):  # a node refuses the others
                self._waiting.append(measurement)
            return None
        return self._localise(measurement, now)

    def tick(self, now: float) -> None:
        """The nodes' timers. Fusion has none: it keeps time by the IMU."""

    def answers(self) -> Iterator[Answer]:
        """Plan from each scan whose pose is not still on its way."""
        scans, self._waiting = self._waiting, []
        for scan in scans:
            if self._poses and 0 < scan.stamp - self._poses[-1][0] <= POSE_TIMEOUT_S:
                self._waiting.append(scan)
            elif not self._classifier.ignores(scan):
                yield self._answer(scan)

    def _localise(
        self, measurement: Fix | Heading | ImuSample | WheelSpeed, now: float
    ) -> Estimate | None:
        if estimate := self.fusion.add(measurement, now):
            self._add_pose(*estimate[:4])
        return estimate

    def _add_pose(self, stamp: float, x: float, y: float, yaw: float) -> None:
        if self._poses and stamp < self._poses[-1][0]:  # the clock has jumped back
            self._poses.clear()
        self._poses.append((stamp, x, y, yaw))

    def _pose_at(self, stamp: float) -> Transform | None:
        """Like TF, it interpolates and never extrapolates."""
        for after, before in pairwise(reversed(self._poses)):
            if before[0] <= stamp <= after[0]:
                start, end = Transform.from_xy_yaw(*before[1:]), Transform.from_xy_yaw(*after[1:])
                if stamp in (before[0], after[0]):
                    return start if stamp == before[0] else end
                return start.interpolate(end, (stamp - before[0]) / (after[0] - before[0]))
        return None

    def _answer(self, scan: Scan) -> Answer:
        frames, started, pose = self._frames, time.perf_counter(), self._pose_at(scan.stamp)
        if mount := self.find_mount(scan.frame):
            lane = self._classifier.update(scan, mount, pose)
            lane_from_vehicle = pose or Transform.identity()
            plan = self._planner.plan(lane, lane_from_vehicle.as_xy_yaw())
            plan = plan.transformed(lane_from_vehicle.inverse())
        else:
            problem = f"the scan's frame '{scan.frame}' to '{frames.vehicle_frame}'"
            plan = Plan(reason=f"TF does not join {problem}")
        return Answer(scan.stamp, plan, pose, time.perf_counter() - started)


class BroadcasterPipeline(Pipeline):
    """With the pose from GPS and a heading, and no IMU."""

    def __init__(
        self, origin: Origin, tree: FrameTree, frames: Frames, route: Floats | None = None
    ) -> None:
        super().__init__(origin, tree, frames, route)
        self._projection = LocalProjection(origin)
        self._predictor = PosePredictor(tree.lookup(frames.vehicle_frame, frames.antenna_frame))

    def _localise(self, measurement: Fix | Heading | ImuSample | WheelSpeed, now: float) -> None:
        match measurement:
            case Fix(stamp, latitude, longitude) if not measurement.defect:
                self._predictor.add_position(stamp, self._projection.to_xy(latitude, longitude))
            case Heading(stamp, yaw):
                self._predictor.add_yaw(stamp, yaw)

    def tick(self, now: float) -> None:
        if pose := self._predictor.pose_at(now):
            self._add_pose(now, *pose.as_xy_yaw())
