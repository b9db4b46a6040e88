"""The lane stage: scans wait for their pose, in order, and the newest is answered with a lane."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slalom_core import (
    CLOCK_JUMP_S,
    Diagnostics,
    Floats,
    Frames,
    InputError,
    Parameters,
    Transforms,
    parameter,
    warnings_from,
)
from slalom_planning.cones.scans import Scan, ScanCorrection, ScanTiming, usable_scan
from slalom_planning.lanes.classifier import OUT_OF_ORDER, ClassifierParameters, is_out_of_order
from slalom_planning.lanes.lane import Lane
from slalom_planning.lanes.scan_classifier import ScanClassifier

MAX_WAITING_SCANS = 32
ORDER_WARNING_S = 0.5  # or the next good scan would clear it before anyone had seen it


@dataclass(frozen=True)
class LaneFrame(Parameters):
    lane_frame: str = parameter(
        "",
        "The fixed frame in which cones are remembered; empty means `reference_frame`. "
        "A mission with no route sets it to `odom_frame`, which never jumps",
    )


class StampedLane(NamedTuple):
    stamp: float  # of the scan
    frame: str  # the fixed frame or, while the pose is unknown, the vehicle's
    lane: Lane


class LaneStage:
    """Call `answer` whenever a scan or a transform has arrived."""

    def __init__(
        self,
        transforms: Transforms,
        frames: Frames,
        parameters: ClassifierParameters,
        timing: ScanTiming,
        lane_frame: str = "",
    ) -> None:
        self.frame = lane_frame or frames.reference_frame
        self.values: dict[str, object] = {}  # figures for /diagnostics
        self.correction: ScanCorrection | None = None  # from the cone map, if there is one
        self._transforms, self._frames, self._timing = transforms, frames, timing
        self._classifier = ScanClassifier(None, parameters)
        self._route: Floats = np.empty((0, 2))
        self._waiting: deque[Scan] = deque(maxlen=MAX_WAITING_SCANS)
        self._newest_stamp = self._disordered_at = -math.inf
        self._heard_at: float | None = None  # of the last scan, or of the first call
        self._warnings: dict[str, str | None] = {}  # about the last scan and the last answer
        self._is_placed = False  # whether TF placed the sensor of the last scan answered

    def set_route(self, route: Floats, frame: str) -> None:
        if frame != self.frame:
            raise InputError(f"the route is not in '{self.frame}'")
        if not np.array_equal(route, self._route):
            self._classifier.classifier.set_route(route)
            self._route = route

    def add_scan(self, scan: Scan, now: float) -> None:
        learned = self.correction.time_offset if self.correction else 0.0
        try:
            scan = usable_scan(scan, self._timing.scan_time_offset + learned)
        except InputError as error:
            self.refuse_scan(str(error))
            return
        self._follow_clock(now)
        self._heard_at = now
        if is_out_of_order(scan.stamp, self._newest_stamp):
            self._disordered_at = now
            return
        if scan.stamp < self._newest_stamp:
            self._waiting.clear()
        self._newest_stamp = scan.stamp
        self._waiting.append(scan)
        age = now - scan.stamp
        self._warnings.update(
            form=None,
            age=f"the scan is late by {age:.1f} s" if age > self._timing.scan_timeout else None,
            content=None if len(scan.points) else "the scan is empty",
        )

    def refuse_scan(self, problem: str) -> None:
        """Note that a message came which could not be read as a scan."""
        self._warnings["form"] = problem

    def answer(self, now: float) -> StampedLane | None:
        """Answer the newest scan whose pose is not still on its way, and drop those before it."""
        self._follow_clock(now)
        if not self._waiting:
            return None
        posed_at = self._transforms.latest_stamp(self.frame, self._frames.vehicle_frame)
        ready = None
        for _ in range(len(self._waiting)):
            scan = self._waiting.popleft()
            if posed_at and 0 < scan.stamp - posed_at <= self._timing.pose_timeout:
                self._waiting.append(scan)
            else:
                ready = scan
        return self._find_lane(ready) if ready else None

    def sides(self) -> tuple[Floats, Floats]:
        """The left and the right cones of the last answer, for display."""
        return self._classifier.sides() if self._is_placed else (np.empty((0, 2)),) * 2

    def diagnostics(self, now: float) -> Diagnostics:
        is_silent = now - self._follow_clock(now) > self._timing.scan_timeout
        return warnings_from(
            silence="no scan is arriving" if is_silent else None,
            order=OUT_OF_ORDER if abs(now - self._disordered_at) <= ORDER_WARNING_S else None,
            **self._warnings,
        )

    def _follow_clock(self, now: float) -> float:
        """Start afresh if the clock has jumped back. Returns when a scan was last heard."""
        if self._heard_at is None or now < self._heard_at - CLOCK_JUMP_S:
            self._waiting.clear()
            self._heard_at = now
        return self._heard_at

    def _find_lane(self, scan: Scan) -> StampedLane:
        vehicle = self._frames.vehicle_frame
        mount = self._transforms.find(vehicle, scan.frame, scan.stamp)
        if mount:
            mount = self.correction.mount @ mount if self.correction else mount
            pose = self._transforms.find(self.frame, vehicle, scan.stamp)
            lane = self._classifier.update(scan, mount, pose)
        else:
            lane = Lane(reason=f"TF does not join the scan's frame '{scan.frame}' to '{vehicle}'")
        self._is_placed = bool(mount)
        self._note_health(lane)
        return StampedLane(scan.stamp, vehicle if lane.pose_missing else self.frame, lane)

    def _note_health(self, lane: Lane) -> None:
        classifier, is_posed = (
            self._classifier.classifier,
            self._is_placed and not lane.pose_missing,
        )
        offset = classifier.route_offset if is_posed else None
        self.values = {
            "cones_remembered": classifier.cones_remembered,
            "color_agreement": round(classifier.color_agreement, 2),
        }
        if offset:
            self.values["route_offset_x_m"] = round(offset[0], 2)
            self.values["route_offset_y_m"] = round(offset[1], 2)
        is_off_route = is_posed and len(self._route) > 1 and offset is None
        self._warnings.update(
            lane=lane.reason,
            pose="TF has no pose at the scan's stamp" if lane.pose_missing else None,
            route="the car is not on the route, so it is not used" if is_off_route else None,
        )
