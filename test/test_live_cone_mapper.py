"""The node `cone_mapper`, fed by the test over DDS."""

import itertools
import math

import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, PoseArray
from live import today
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from slalom_core import Edge, Transform, edge_from_message
from slalom_core.nodes import edge_to_message, header
from slalom_driving.nodes import cone_map_from_message, map_from_odom_from_message
from slalom_localization import ConeMap, write_cone_map
from slalom_msgs.msg import ConeMap as ConeMapMessage
from slalom_msgs.msg import MapStatus

CONES = np.array([(3, 2), (5.5, 2.4), (9, 3.5), (11, 5), (4, -2), (7.5, -1.2), (10.2, 0), (14, 2)])
SENSOR = Edge("base_link", "os_sensor", Transform.from_xyz((1, 0, 1)))


def test_it_places_the_odometry_on_a_loaded_map_and_publishes_both(graph, tmp_path):
    write_cone_map(tmp_path / "map.csv", ConeMap(CONES, np.zeros(len(CONES), int)))
    car = Transform.from_xy_yaw(0.5, -0.3, math.radians(5))  # on the map; it is at x = 20 in odom
    ahead = (car @ SENSOR.parent_from_child).inverse().apply_xy(CONES).tolist()
    maps = graph.collect(ConeMapMessage, "/cone_map", latched=True)
    markers = graph.collect(MarkerArray, "/cone_map_markers", latched=True)
    statuses, edges = graph.collect(MapStatus, "/map_status"), graph.collect(TFMessage, "/tf")
    node = graph.run(
        "slalom_driving",
        "cone_mapper",
        use_sim_time=True,
        use_gps=False,
        scan_type="geometry_msgs/PoseArray",
        map_file=tmp_path / "map.csv",
    )
    fixed = graph.publisher(TFMessage, "/tf_static", latched=True)
    fixed.publish(TFMessage(transforms=[edge_to_message(SENSOR, today(0))]))
    clock, scans = (
        graph.publisher(Clock, "/clock"),
        graph.publisher(PoseArray, "/sorted_cones_time"),
    )
    odometry, ticks = graph.publisher(Odometry, "/odometry/local"), itertools.count()

    def tick():
        now = today(next(ticks) / 10)
        clock.publish(Clock(clock=now))
        standing = Odometry(header=header("odom", now), child_frame_id="base_link")
        standing.pose.pose.position.x = 20.0
        odometry.publish(standing)
        poses = [Pose(position=Point(x=x, y=y)) for x, y in ahead]
        scans.publish(PoseArray(header=header("os_sensor", now), poses=poses))

    graph.wait_for(lambda: maps and markers and edges and any(s.agrees for s in statuses), tick)
    assert cone_map_from_message(maps[0]).cones == pytest.approx(CONES)
    assert sum(len(marker.points) for marker in markers[0].markers) == len(CONES)
    edge = edge_from_message(edges[0].transforms[0])
    assert (edge.parent, edge.child) == ("reference", "odom")
    agreed = next(status for status in statuses if status.agrees)
    for map_from_odom in (edge.parent_from_child, map_from_odom_from_message(agreed)):
        on_map = map_from_odom @ Transform.from_xy_yaw(20, 0, 0)
        assert on_map.as_xy_yaw() == pytest.approx(car.as_xy_yaw(), abs=0.02)
    assert node.interrupt() == 0
