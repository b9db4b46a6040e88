"""Scans in, the lane out."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Time
from visualization_msgs.msg import Marker

from slalom_core import CLOCK_JUMP_S, Floats, Frames, InputError, Parameters, parameter
from slalom_core.nodes import LATCHED, SlalomNode, TransformReader, header, latest_only
from slalom_msgs.msg import Lane as LaneMessage
from slalom_planning.cones.scans import Scan
from slalom_planning.lanes.classifier import OUT_OF_ORDER, ClassifierParameters, is_out_of_order
from slalom_planning.lanes.lane import Lane
from slalom_planning.lanes.scan_classifier import ScanClassifier
from slalom_planning.nodes import markers
from slalom_planning.nodes.conversions import lane_to_message, xy_from_message
from slalom_planning.nodes.scan_input import ScanInput, subscribe_to_scans

MAX_WAITING_SCANS = 32
WATCHDOG_PERIOD_S = 0.05
ORDER_WARNING_S = 0.5  # or the next good scan would clear it before anyone had seen it


@dataclass(frozen=True)
class ScanTimeouts(Parameters):
    pose_timeout: float = parameter(
        0.25, "A scan this far ahead of the newest pose is planned without one", "s", 0, 10
    )
    scan_timeout: float = parameter(
        0.25, "Warn of a scan this late, or of this long without one", "s", 0.01, 60
    )


class ClassifierNode(SlalomNode):
    """Remembers cones from scan to scan, and finds the lane between them.

    - In: `sorted_cones_time`, the scans; `global_path_marker` (Marker), the route, which is
      optional; TF from the reference frame to the scan's.
    - Out: `lane` (slalom_msgs/Lane), both sides in driving order with the scan's stamp. While
      someone subscribes, `left_cone_marker` (blue) and `right_cone_marker` (yellow): the lane's
      cones, then the others that the route or their colour gives a side. All are in the reference
      frame or, while the pose is unknown, in the vehicle's.
    - Diagnostics: warns when no scan has come for `scan_timeout`; of a scan that is later than
      that, empty, malformed, in an unknown frame, or out of order (which is dropped); when there is
      no pose or no lane; and when the car is not on the route. Values: `route_offset_x_m` and
      `route_offset_y_m` (the route less the lane's middle), `color_agreement`, `cones_remembered`.
    - A stamp that jumps back by a second or more clears the memory.
    """

    NAME = "classify_cones_by_side"
    PARAMETERS = (ClassifierParameters, ScanInput, ScanTimeouts, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._frames, self._timeouts = self.read(Frames), self.read(ScanTimeouts)
        self._classifier = ScanClassifier(None, self.read(ClassifierParameters))
        self._route: Floats = np.empty((0, 2))
        self._waiting: deque[tuple[Scan, Time]] = deque(maxlen=MAX_WAITING_SCANS)
        self._newest_stamp = self._disordered_at = -math.inf
        self._heard_at = self.now()  # of the last scan, by the clock
        self._lanes = self.create_publisher(LaneMessage, "lane", 10)
        self._left = self.create_publisher(Marker, "left_cone_marker", 10)
        self._right = self.create_publisher(Marker, "right_cone_marker", 10)
        self._transforms = TransformReader(self, self.guarded("classifier", self._answer_newest))
        for qos in (LATCHED, latest_only()):  # a team's own route publisher may not latch
            self.subscribe(Marker, "global_path_marker", self._on_route, qos)
        subscribe_to_scans(self, self._on_scan)
        self.every(WATCHDOG_PERIOD_S, self._watch)

    def _on_route(self, message: Marker) -> None:
        if message.header.frame_id != self._frames.reference_frame:
            raise InputError(f"the route is not in '{self._frames.reference_frame}'")
        route = xy_from_message(message.points)
        if not np.array_equal(route, self._route):
            self._classifier.classifier.set_route(route)
            self._route = route

    def _on_scan(self, scan: Scan, stamp: Time) -> None:
        self._forget_if_clock_jumped()
        self._heard_at = self.now()
        if is_out_of_order(scan.stamp, self._newest_stamp):
            self._disordered_at = self._heard_at
            self.health.warn("order", OUT_OF_ORDER)
            return
        if scan.stamp < self._newest_stamp:
            self._waiting.clear()
        self._newest_stamp = scan.stamp
        self._waiting.append((scan, stamp))
        self._answer_newest()

        age = self._heard_at - scan.stamp
        is_late = age > self._timeouts.scan_timeout
        self.health.clear("silence")
        self.health.warn_if("age", f"the scan is late by {age:.1f} s" * is_late)
        self.health.warn_if("content", "the scan is empty" * (len(scan.points) == 0))

    def _watch(self) -> None:
        self._forget_if_clock_jumped()
        if self.now() - self._heard_at > self._timeouts.scan_timeout:
            self.health.warn("silence", "no scan is arriving")
        if abs(self.now() - self._disordered_at) > ORDER_WARNING_S:
            self.health.clear("order")

    def _forget_if_clock_jumped(self) -> None:
        if self.now() < self._heard_at - CLOCK_JUMP_S:
            self._waiting.clear()
            self._heard_at = self.now()

    def _answer_newest(self) -> None:
        """Answer the newest scan whose pose is not still on its way, and drop those before it."""
        self._forget_if_clock_jumped()
        if not self._waiting:
            return
        frames, ready = self._frames, None
        posed = self._transforms.latest_stamp(frames.reference_frame, frames.vehicle_frame)
        for _ in range(len(self._waiting)):
            scan, stamp = self._waiting.popleft()
            if posed and 0 < scan.stamp - posed <= self._timeouts.pose_timeout:
                self._waiting.append((scan, stamp))
            else:
                ready = scan, stamp
        if ready:
            self._answer(*ready)

    def _answer(self, scan: Scan, stamp: Time) -> None:
        frames = self._frames
        if mount := self._transforms.find(frames.vehicle_frame, scan.frame, stamp):
            pose = self._transforms.find(frames.reference_frame, frames.vehicle_frame, stamp)
            lane = self._classifier.update(scan, mount, pose)
        else:
            reason = f"TF does not join the scan's frame '{scan.frame}' to '{frames.vehicle_frame}'"
            lane = Lane(reason=reason)
        stamped = header(
            frames.vehicle_frame if lane.pose_missing else frames.reference_frame, stamp
        )
        self._lanes.publish(lane_to_message(stamped, lane))
        if self._left.get_subscription_count() or self._right.get_subscription_count():
            left, right = self._classifier.sides() if mount else (lane.left, lane.right)
            self._left.publish(markers.side(stamped, "left_cones", left, markers.BLUE))
            self._right.publish(markers.side(stamped, "right_cones", right, markers.YELLOW))
        self._report(lane, is_posed=bool(mount) and not lane.pose_missing)

    def _report(self, lane: Lane, is_posed: bool) -> None:
        classifier, health = self._classifier.classifier, self.health
        offset = classifier.route_offset if is_posed else None
        health.values = {
            "cones_remembered": classifier.cones_remembered,
            "color_agreement": round(classifier.color_agreement, 2),
        }
        if offset:
            health.values["route_offset_x_m"] = round(offset[0], 2)
            health.values["route_offset_y_m"] = round(offset[1], 2)
        is_off_route = is_posed and len(self._route) > 1 and offset is None
        health.warn_if("lane", lane.reason)
        health.warn_if("pose", "TF has no pose at the scan's stamp" * lane.pose_missing)
        health.warn_if("route", "the car is not on the route, so it is not used" * is_off_route)


main = ClassifierNode.main
