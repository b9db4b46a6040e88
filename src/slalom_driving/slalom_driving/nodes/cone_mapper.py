"""Scans and the odometry in, the cone map and the pose on it out."""

from __future__ import annotations

from nav_msgs.msg import Odometry

from slalom_core import Frames, InputError, PoseSource
from slalom_core.nodes import SlalomNode, TransformReader, latest_only
from slalom_driving.map_stage import MapStage
from slalom_driving.nodes.map_topics import MapTopics
from slalom_localization import MapParameters
from slalom_localization.nodes import estimate_from_message
from slalom_planning import Scan, ScanTiming
from slalom_planning.nodes import ScanInput, subscribe_to_scans

CHECK_PERIOD_S = 0.1


class ConeMapperNode(SlalomNode):
    """Maps the cones on the first lap, closes the loop, and localises on the map afterwards.

    - In: `odometry/local` (Odometry of `vehicle_frame`, with its twist), `sorted_cones_time` (the
      scans) and the mounting of the scans' frame from TF.
    - Out: `cone_map` (slalom_msgs/ConeMap, latched) whenever it changes. `map_status`
      (slalom_msgs/MapStatus) after each scan, and when `agrees` changes. `cone_map_markers`
      (MarkerArray, latched) at most once a second, while someone subscribes.
    - TF, at each odometry stamp: with `use_gps` false, `reference_frame` to the odometry's frame;
      otherwise the odometry's frame to `cone_map_frame`. With a `map_file`, there is no transform
      until a scan has been found on that map.
    - It writes `save_map` each time that the car comes to rest, and when the node ends.
    - Diagnostics: it is an error if the scans do not fit the map, or are stamped on another clock
      than the odometry. It warns when no mapped cone is seen, when there is no odometry, when the
      map is bent or cannot be saved, when a scan is malformed, and when the sensor is far from its
      description. Its values show the learned errors of the sensor's mount and stamps.
    """

    NAME = "cone_mapper"
    PARAMETERS = (MapParameters, PoseSource, ScanInput, ScanTiming, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._vehicle_frame = self.read(Frames).vehicle_frame
        self._stage = MapStage(
            TransformReader(self),
            frames=self.read(Frames),
            parameters=self.read(MapParameters),
            timing=self.read(ScanTiming),
        )
        self._topics = MapTopics(self, self._stage)
        self.subscribe(Odometry, "odometry/local", self._on_odometry, latest_only(50))
        subscribe_to_scans(self, self._on_scan, self._stage.refuse_scan)
        self.every(CHECK_PERIOD_S, self._check)

    def close(self) -> None:
        self._stage.close()

    def _on_odometry(self, message: Odometry) -> None:
        if message.child_frame_id.lstrip("/") != self._vehicle_frame:
            raise InputError(f"its child_frame_id is not '{self._vehicle_frame}'")
        estimate = estimate_from_message(message)
        self._stage.add_odometry(estimate, self.now())
        self._topics.publish_transform(message.header.frame_id.lstrip("/"), estimate.stamp)
        self._topics.publish()

    def _on_scan(self, scan: Scan) -> None:
        self._stage.add_scan(scan, self.now())
        self._topics.publish()

    def _check(self) -> None:
        self._stage.mapper.tick(self.now())
        self._topics.publish()
        self.health.values = self._stage.values
        self.health.show(self._stage.diagnostics(self.now()))


main = ConeMapperNode.main
