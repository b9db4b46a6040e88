"""From a scan in the sensor's frame to a lane, with or without the vehicle's pose."""

from __future__ import annotations

from dataclasses import replace

from slalom_core import Floats, Transform
from slalom_planning.classifier import ClassifierParameters, ConeClassifier
from slalom_planning.lane import Lane
from slalom_planning.scans import Scan


class ScanClassifier:
    """What the live node, `slalom drive` and `slalom replay` all run."""

    def __init__(
        self, route: Floats | None = None, parameters: ClassifierParameters | None = None
    ) -> None:
        self._parameters = parameters
        self.classifier = ConeClassifier(route, parameters)

    def update(
        self, scan: Scan, vehicle_from_sensor: Transform, reference_from_vehicle: Transform | None
    ) -> Lane:
        """The lane in the reference frame; with no pose, in the vehicle's, from this scan alone."""
        cones = vehicle_from_sensor.apply(scan.points)
        if reference_from_vehicle is None:
            forgetful = ConeClassifier(None, self._parameters)
            lane = forgetful.update(cones[:, :2], (0.0, 0.0, 0.0), scan.colors, scan.stamp)
            return replace(lane, pose_missing=True)
        cones, pose = reference_from_vehicle.apply(cones), reference_from_vehicle.as_xy_yaw()
        return self.classifier.update(cones[:, :2], pose, scan.colors, scan.stamp)
