"""Sweeps in, scans of cones out."""

from __future__ import annotations

from slalom_core import Frames, Vehicle
from slalom_core.nodes import SlalomNode, TransformReader
from slalom_msgs.msg import ModifiedFloat32MultiArray
from slalom_perception.detection.detector import DetectorParameters
from slalom_perception.nodes.topics import cones_to_message, subscribe_to_sweeps
from slalom_perception.stage import ConeStage, SweepTiming
from slalom_perception.sweeps import Sweep

CHECK_PERIOD_S = 0.05


class DetectorNode(SlalomNode):
    """Finds the cones in each sweep of a lidar. See [perception](perception.md).

    - In: `points` (PointCloud2), as the lidar's driver sends it, and reliably if it does so; TF
      from the vehicle's frame to the sweep's and, if the points have their own times, from
      `odom_frame` or the reference frame to the vehicle's.
    - Out: `sorted_cones_time` (slalom_msgs/ModifiedFloat32MultiArray), the cones' centres, nearest
      first and with no colours, in the sweep's frame and with its stamp.
    - Diagnostics: an error, and no scan, for a sweep that is malformed, has more than 1,048,576
      points or shows no ground below the lidar. Warns when no sweep has come for `scan_timeout`,
      when TF lacks the lidar's mount or the car's motion, and when the ground contradicts the
      mount. Values: `cones` and `lidar_height_m`.
    """

    NAME = "detect_cones"
    PARAMETERS = (DetectorParameters, SweepTiming, Vehicle, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._stage = ConeStage(
            TransformReader(self),
            parameters=self.read(DetectorParameters),
            timing=self.read(SweepTiming),
            frames=self.read(Frames),
            vehicle=self.read(Vehicle),
        )
        self._scans = self.create_publisher(ModifiedFloat32MultiArray, "sorted_cones_time", 10)
        subscribe_to_sweeps(self, self._on_sweep, self._on_malformed)
        self.every(CHECK_PERIOD_S, self._check)

    def _on_sweep(self, sweep: Sweep) -> None:
        if cones := self._stage.add_sweep(sweep, self.now()):
            self._scans.publish(cones_to_message(cones))
        self._check()

    def _on_malformed(self, problem: str) -> None:
        self._stage.refuse_sweep(problem, self.now())
        self._check()

    def _check(self) -> None:
        self.health.values = self._stage.values
        self.health.show(self._stage.diagnostics(self.now()))


main = DetectorNode.main
