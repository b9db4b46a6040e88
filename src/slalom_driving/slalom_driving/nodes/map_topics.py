"""The topics of the map stage: for the node that runs it, and for those that listen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from std_msgs.msg import Header
from tf2_ros import TransformBroadcaster
from visualization_msgs.msg import Marker, MarkerArray

from slalom_core import Edge, Floats, Frames, InputError, PoseSource, Transform
from slalom_core.nodes import (
    LATCHED,
    SlalomNode,
    edge_to_message,
    header,
    marker,
    points_to_message,
    stamp_from_seconds,
)
from slalom_driving.map_stage import MapStage
from slalom_localization import ConeMap, MapParameters
from slalom_msgs.msg import ConeMap as ConeMapMessage
from slalom_msgs.msg import MapStatus
from slalom_planning import Color

MARKER_PERIOD_S = 1.0  # drawing a whole map takes milliseconds
CONE_SIZE_M, LINE_WIDTH_M = 0.25, 0.05
LINE_RGBA = (0.6, 0.6, 0.6, 1.0)
CONE_RGBA = {
    Color.UNKNOWN: (0.8, 0.8, 0.8, 0.8),
    Color.BLUE: (0.2, 0.4, 1.0, 0.8),
    Color.YELLOW: (1.0, 0.9, 0.1, 0.8),
    Color.ORANGE: (1.0, 0.55, 0.0, 0.8),
    Color.BIG_ORANGE: (1.0, 0.3, 0.0, 0.8),
}


def cone_map_to_message(stamped: Header, cone_map: ConeMap) -> ConeMapMessage:
    return ConeMapMessage(
        header=stamped,
        revision=cone_map.revision,
        x=cone_map.cones[:, 0].tolist(),
        y=cone_map.cones[:, 1].tolist(),
        colors=cone_map.colors.tolist(),
        driven_x=cone_map.driven[:, 0].tolist(),
        driven_y=cone_map.driven[:, 1].tolist(),
        closed=cone_map.closed,
        start=[float(value) for value in cone_map.start],
    )


def cone_map_from_message(message: ConeMapMessage) -> ConeMap:
    """Raises `InputError` if it is malformed."""
    cones, driven = _points(message.x, message.y), _points(message.driven_x, message.driven_y)
    if len(message.colors) != len(cones) or (message.closed and len(driven) < 3):
        raise InputError("the cone map is malformed: it lacks colours, or a line to be closed")
    return ConeMap(
        cones=cones,
        colors=np.array(message.colors, int),
        driven=driven,
        closed=message.closed,
        revision=message.revision,
        start=_pose(message.start),
    )


def map_from_odom_from_message(status: MapStatus) -> Transform:
    """Raises `InputError` if it is not finite."""
    return Transform.from_xy_yaw(*_pose(status.map_from_odom))


def _points(xs: Sequence[float], ys: Sequence[float]) -> Floats:
    if len(xs) != len(ys) or not np.isfinite([xs, ys]).all():
        raise InputError("the cone map is malformed: x and y must be finite and of one length")
    return np.column_stack([xs, ys])


def _pose(values: Sequence[float]) -> tuple[float, float, float]:
    if not np.isfinite(values).all():
        raise InputError("a pose on the cone map is not finite")
    x, y, yaw = map(float, values)
    return x, y, yaw


def cone_map_markers(stamped: Header, cone_map: ConeMap) -> MarkerArray:
    line = marker(stamped, "first_lap", Marker.LINE_STRIP, LINE_WIDTH_M, LINE_RGBA)
    line.points = points_to_message(cone_map.driven)
    markers = [line] if len(line.points) > 1 else []
    for color, rgba in CONE_RGBA.items():
        cones = marker(stamped, "cone_map", Marker.CUBE_LIST, CONE_SIZE_M, rgba, int(color))
        cones.points = points_to_message(cone_map.cones[cone_map.colors == color])
        markers += [cones] if cones.points else []  # RViz complains of an empty list
    return MarkerArray(markers=[Marker(header=stamped, action=Marker.DELETEALL), *markers])


class MapTopics:
    """The node's `PARAMETERS` must hold `MapParameters`, `PoseSource` and `Frames`."""

    def __init__(self, node: SlalomNode, stage: MapStage) -> None:
        self._mapper = stage.mapper
        self._is_reference = not node.read(PoseSource).use_gps
        self.frame = node.read(MapParameters).cone_map_frame
        if self._is_reference:
            self.frame = node.read(Frames).reference_frame
        self._maps = node.create_publisher(ConeMapMessage, "cone_map", LATCHED)
        self._statuses = node.create_publisher(MapStatus, "map_status", 10)
        self._markers = node.create_publisher(MarkerArray, "cone_map_markers", LATCHED)
        self._broadcaster = TransformBroadcaster(node)
        self._sent: ConeMap | None = None
        self._drawn: ConeMap | None = None
        self._told: tuple[float | None, bool] | None = None
        node.every(MARKER_PERIOD_S, self._draw)

    def publish(self) -> None:
        """Publish whatever has changed. Call this after every scan and odometry sample."""
        mapper = self._mapper
        if mapper.map is not self._sent:
            self._sent = mapper.map
            self._maps.publish(cone_map_to_message(self._header(), mapper.map))
        if (mapper.stamp, mapper.agrees) != self._told:
            self._told = mapper.stamp, mapper.agrees
            status = MapStatus(
                header=self._header(),
                agrees=mapper.agrees,
                map_from_odom=list(mapper.map_from_odom.as_xy_yaw()),
                mount_correction=list(mapper.mount_correction.as_xy_yaw()),
                time_offset=mapper.time_offset,
            )
            self._statuses.publish(status)

    def publish_transform(self, odom_frame: str, stamp: float) -> None:
        """Call this with each odometry sample's stamp, so that TF can be asked for any moment."""
        if self._mapper.is_placed:
            edge = Edge(self.frame, odom_frame, self._mapper.map_from_odom)
            if not self._is_reference:  # the GPS holds the edge above odom, and a frame has one
                edge = Edge(odom_frame, self.frame, edge.parent_from_child.inverse())
            self._broadcaster.sendTransform(edge_to_message(edge, stamp_from_seconds(stamp)))

    def _header(self) -> Header:
        return header(self.frame, stamp_from_seconds(max(self._mapper.stamp or 0.0, 0.0)))

    def _draw(self) -> None:
        if self._mapper.map is not self._drawn and self._markers.get_subscription_count():
            self._drawn = self._mapper.map
            latest = header(self.frame, stamp_from_seconds(0.0))
            markers = cone_map_markers(latest, self._drawn)
            for each in markers.markers:
                each.frame_locked = True
            self._markers.publish(markers)
