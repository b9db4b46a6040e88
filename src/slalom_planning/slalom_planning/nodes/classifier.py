"""Scans in, the lane out."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Time
from visualization_msgs.msg import Marker

from slalom_core import Floats, Frames, InputError, Parameters, parameter
from slalom_core.nodes import LATCHED, SlalomNode, TransformReader, header, latest_only
from slalom_msgs.msg import Lane as LaneMessage
from slalom_planning.classifier import ClassifierParameters
from slalom_planning.lane import Lane
from slalom_planning.nodes import markers
from slalom_planning.nodes.conversions import lane_to_message, xy_from_message
from slalom_planning.nodes.scan_input import ScanInput, subscribe_to_scans
from slalom_planning.scan_classifier import ScanClassifier
from slalom_planning.scans import Scan

MAX_WAITING_SCANS = 32


@dataclass(frozen=True)
class PoseWait(Parameters):
    pose_timeout: float = parameter(
        0.25, "A scan this far ahead of the newest pose is planned without one", "s", 0, 10
    )


class ClassifierNode(SlalomNode):
    NAME = "classify_cones_by_side"
    PARAMETERS = (ClassifierParameters, ScanInput, PoseWait, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._frames, self._pose_timeout = self.read(Frames), self.read(PoseWait).pose_timeout
        self._classifier = ScanClassifier(None, self.read(ClassifierParameters))
        self._route: Floats = np.empty((0, 2))
        self._waiting: deque[tuple[Scan, Time]] = deque(maxlen=MAX_WAITING_SCANS)
        self._lanes = self.create_publisher(LaneMessage, "lane", 10)
        self._left = self.create_publisher(Marker, "left_cone_marker", 10)
        self._right = self.create_publisher(Marker, "right_cone_marker", 10)
        self._transforms = TransformReader(self, self.guarded("classifier", self._answer_newest))
        for qos in (LATCHED, latest_only()):  # a team's own route publisher may not latch
            self.subscribe(Marker, "global_path_marker", self._on_route, qos)
        subscribe_to_scans(self, self._on_scan)

    def _on_route(self, message: Marker) -> None:
        if message.header.frame_id != self._frames.reference_frame:
            raise InputError(f"the route is not in '{self._frames.reference_frame}'")
        route = xy_from_message(message.points)
        if not np.array_equal(route, self._route):
            self._route = route
            self._classifier.classifier.set_route(route if len(route) > 1 else None)

    def _on_scan(self, scan: Scan, stamp: Time) -> None:
        self._waiting.append((scan, stamp))
        self._answer_newest()

    def _answer_newest(self) -> None:
        """Answer the newest scan whose pose is not still on its way, and drop those before it."""
        if not self._waiting:
            return
        frames, ready = self._frames, None
        posed = self._transforms.latest_stamp(frames.reference_frame, frames.vehicle_frame)
        for _ in range(len(self._waiting)):
            scan, stamp = self._waiting.popleft()
            if posed and 0 < scan.stamp - posed <= self._pose_timeout:
                self._waiting.append((scan, stamp))
            else:
                ready = scan, stamp
        if ready:
            self._publish(self._classify(*ready), ready[1])

    def _classify(self, scan: Scan, stamp: Time) -> Lane:
        frames = self._frames
        mount = self._transforms.find(frames.vehicle_frame, scan.frame, stamp)
        if mount is None:
            reason = f"TF does not join the scan's frame '{scan.frame}' to '{frames.vehicle_frame}'"
            return Lane(reason=reason)
        pose = self._transforms.find(frames.reference_frame, frames.vehicle_frame, stamp)
        return self._classifier.update(scan, mount, pose)

    def _publish(self, lane: Lane, stamp: Time) -> None:
        frame = self._frames.vehicle_frame if lane.pose_missing else self._frames.reference_frame
        stamped = header(frame, stamp)
        self._lanes.publish(lane_to_message(stamped, lane))
        if self._left.get_subscription_count() or self._right.get_subscription_count():
            self._left.publish(markers.side(stamped, "left_cones", lane.left, markers.BLUE))
            self._right.publish(markers.side(stamped, "right_cones", lane.right, markers.YELLOW))
        self.health.warn_if("lane", lane.reason)
        self.health.warn_if("pose", "TF has no pose at the scan's stamp" * lane.pose_missing)


main = ClassifierNode.main
