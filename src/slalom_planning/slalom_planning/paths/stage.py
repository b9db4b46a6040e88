"""The path stage: a lane waits for its pose, and silence is answered with an empty path."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from slalom_core import (
    Diagnostics,
    Frames,
    Parameters,
    Transform,
    Transforms,
    parameter,
    warnings_from,
)
from slalom_planning.lanes.lane import Lane
from slalom_planning.lanes.stage import StampedLane
from slalom_planning.paths.path_planner import PathPlanner, Plan
from slalom_planning.plane import Pose

SILENCE_REPEAT_S = 0.095  # empty paths come at about a scanner's 10 Hz

Planner = Callable[[Lane, Pose, float], Plan]  # takes the car's pose in the lane's frame, and stamp


@dataclass(frozen=True)
class LaneTiming(Parameters):
    lane_timeout: float = parameter(
        0.35, "Publish an empty path once this long has passed without a plan", "s", 0.01, 60
    )


class StampedPlan(NamedTuple):
    stamp: float  # of the scan; for an empty path after silence, the present
    frame: str  # of the plan: the lane's, or with no pose the vehicle's
    plan: Plan
    vehicle_from_frame: Transform
    sensor_from_frame: Transform

    @property
    def in_vehicle_frame(self) -> Plan:
        return self.plan.transformed(self.vehicle_from_frame)


def centre_line_planner(planner: PathPlanner) -> Planner:
    """What runs when there is no mission."""
    return lambda lane, pose, _: (
        Plan(reason=lane.reason) if lane.reason else planner.plan(lane, pose)
    )


class PathStage:
    """Call `answer` whenever a lane or a transform has arrived, and 20 times a second or more."""

    def __init__(
        self, transforms: Transforms, frames: Frames, planner: Planner, timing: LaneTiming
    ) -> None:
        self._transforms, self._frames, self._planner = transforms, frames, planner
        self._timeout_s = timing.lane_timeout
        self._waiting: StampedLane | None = None
        self._planned_at: float | None = None  # or the time of the first call
        self._answered_at = 0.0
        self._reason = ""

    def add_lane(self, lane: StampedLane) -> None:
        self._waiting = lane

    def answer(self, now: float) -> StampedPlan | None:
        answer = self._plan(self._waiting) if self._waiting else None
        if answer:
            self._waiting = None
        if answer or self._planned_at is None:
            self._planned_at = now
        elif abs(now - self._planned_at) > self._timeout_s:
            is_due = abs(now - self._answered_at) >= SILENCE_REPEAT_S
            answer = self._no_path(now, self._why_silent()) if is_due else None
        if answer:
            self._answered_at, self._reason = now, answer.plan.reason
        return answer

    def diagnostics(self, now: float) -> Diagnostics:
        return warnings_from(path=self._reason)

    def _plan(self, waiting: StampedLane) -> StampedPlan | None:
        (stamp, frame, lane), frames = waiting, self._frames
        pose = self._transforms.find(frame, frames.vehicle_frame, stamp)
        mount = pose and self._transforms.find(frames.vehicle_frame, frames.sensor_frame)
        if not (pose and mount):
            return self._no_path(stamp, lane.reason) if lane.reason else None
        plan, vehicle_from_frame = self._planner(lane, pose.as_xy_yaw(), stamp), pose.inverse()
        sensor_from_frame = mount.inverse() @ vehicle_from_frame
        return StampedPlan(stamp, frame, plan, vehicle_from_frame, sensor_from_frame)

    def _why_silent(self) -> str:
        if self._waiting is None:
            return "no lane is arriving: the scans or the classifier have stopped"
        sensor, frame = self._frames.sensor_frame, self._waiting.frame
        return f"TF does not join '{sensor}' to '{frame}' at the lane's stamp"

    def _no_path(self, stamp: float, reason: str) -> StampedPlan:
        same = Transform.identity()  # there is no point to transform
        return StampedPlan(stamp, self._frames.vehicle_frame, Plan(reason=reason), same, same)
