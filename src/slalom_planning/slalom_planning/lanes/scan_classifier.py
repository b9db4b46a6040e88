"""From a scan in the sensor's frame to a lane, with or without the vehicle's pose."""

from __future__ import annotations

import math
from dataclasses import replace

from slalom_core import Floats, Transform
from slalom_planning.cones.scans import Scan
from slalom_planning.lanes.classifier import (
    OUT_OF_ORDER,
    ClassifierParameters,
    ConeClassifier,
    is_out_of_order,
)
from slalom_planning.lanes.lane import Lane


class ScanClassifier:
    """What the live node, `slalom drive` and `slalom replay` all run."""

    def __init__(
        self, route: Floats | None = None, parameters: ClassifierParameters | None = None
    ) -> None:
        self._parameters = parameters
        self.classifier = self._last_used = ConeClassifier(route, parameters)
        self._stamp = -math.inf

    def update(
        self, scan: Scan, vehicle_from_sensor: Transform, reference_from_vehicle: Transform | None
    ) -> Lane:
        """The lane in the reference frame; with no pose, in the vehicle's, from this scan alone."""
        if self.ignores(scan):
            return Lane(reason=OUT_OF_ORDER, pose_missing=reference_from_vehicle is None)
        if scan.stamp < self._stamp:
            self.classifier.reset()
        self._stamp = scan.stamp
        cones = vehicle_from_sensor.apply(scan.points)
        if reference_from_vehicle is None:
            self._last_used = ConeClassifier(None, self._parameters)
            lane = self._last_used.update(cones[:, :2], (0.0, 0.0, 0.0), scan.colors, scan.stamp)
            return replace(lane, pose_missing=True)
        self._last_used = self.classifier
        cones, pose = reference_from_vehicle.apply(cones), reference_from_vehicle.as_xy_yaw()
        return self.classifier.update(cones[:, :2], pose, scan.colors, scan.stamp)

    def ignores(self, scan: Scan) -> bool:
        """Whether the scan is out of order. It then needs no answer: a newer plan stands."""
        return is_out_of_order(scan.stamp, self._stamp)

    def sides(self) -> tuple[Floats, Floats]:
        """See `ConeClassifier.sides`. They are in the last lane's frame."""
        return self._last_used.sides()
