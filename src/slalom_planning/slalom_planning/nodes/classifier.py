"""Scans in, the lane out."""

from __future__ import annotations

import math

from slalom_core import Frames, InputError, Transform
from slalom_core.nodes import SlalomNode, TransformReader, latest_only
from slalom_msgs.msg import MapStatus
from slalom_planning.cones.scans import Scan, ScanCorrection, ScanTiming
from slalom_planning.lanes.classifier import ClassifierParameters
from slalom_planning.lanes.stage import LaneFrame, LaneStage
from slalom_planning.nodes.scan_input import ScanInput, subscribe_to_scans
from slalom_planning.nodes.topics import LaneTopics

CHECK_PERIOD_S = 0.05


class ClassifierNode(SlalomNode):
    """Remembers cones from scan to scan, and finds the lane between them.

    - In: `sorted_cones_time`, the scans; `global_path_marker` (Marker), the route, which is
      optional; TF from the reference frame to the scan's; `map_status` (slalom_msgs/MapStatus),
      which is optional too, for its corrections of the sensor's mount and stamps.
    - Out: `lane` (slalom_msgs/Lane), both sides in driving order with the scan's stamp. While
      someone subscribes, `left_cone_marker` (blue) and `right_cone_marker` (yellow): the lane's
      cones, then the others that the route or their colour gives a side. All are in
      `lane_frame` or, while the pose is unknown, in the vehicle's.
    - Diagnostics: warns when no scan has come for `scan_timeout`; of a scan that is later than
      that, empty, malformed, in an unknown frame, or out of order (which is dropped); when there is
      no pose or no lane; and when the car is not on the route. Values: `route_offset_x_m` and
      `route_offset_y_m` (the route less the lane's middle), `color_agreement`, `cones_remembered`.
    - A stamp that jumps back by a second or more clears the memory.
    """

    NAME = "classify_cones_by_side"
    PARAMETERS = (ClassifierParameters, ScanInput, ScanTiming, LaneFrame, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._stage = LaneStage(
            TransformReader(self, self.guarded("classifier", self._answer)),
            frames=self.read(Frames),
            parameters=self.read(ClassifierParameters),
            timing=self.read(ScanTiming),
            lane_frame=self.read(LaneFrame).lane_frame,
        )
        self._topics = LaneTopics(self, self._stage)
        subscribe_to_scans(self, self._on_scan, self._stage.refuse_scan)
        self.subscribe(MapStatus, "map_status", self._on_map_status, latest_only())
        self.every(CHECK_PERIOD_S, self._check)

    def _on_scan(self, scan: Scan) -> None:
        self._stage.add_scan(scan, self.now())
        self._answer()

    def _on_map_status(self, status: MapStatus) -> None:
        if not math.isfinite(sum(status.mount_correction) + status.time_offset):
            raise InputError("its corrections are not finite")
        mount = Transform.from_xy_yaw(*status.mount_correction)
        self._stage.correction = ScanCorrection(mount, status.time_offset)

    def _answer(self) -> None:
        if answer := self._stage.answer(self.now()):
            self._topics.publish(answer)
            self._check()

    def _check(self) -> None:
        self.health.values = self._stage.values
        self.health.show(self._stage.diagnostics(self.now()))


main = ClassifierNode.main
