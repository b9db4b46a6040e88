"""The race planner's node over DDS, on a clock that the test drives."""

import numpy as np
from live import Diagnostics, today
from ring_track import CENTRE, MAP, RADIUS, lane_from
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray, Header, String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from slalom_core import Edge, Transform
from slalom_core.nodes import edge_to_message
from slalom_driving.nodes.map_topics import cone_map_to_message
from slalom_msgs.msg import ConeMap, Lane, MapStatus, Trajectory
from slalom_planning.nodes.conversions import lane_to_message

STEP_S, SPEED = 0.1, 2.0


def test_the_node_races_on_the_map_and_falls_back_when_the_mapper_dies(graph):
    graph.run("slalom_driving", "race_planner", use_sim_time=True, mission="trackdrive")
    states = graph.collect(String, "mission_state", latched=True)
    lap_times = graph.collect(Float64MultiArray, "lap_times", latched=True)
    lines = graph.collect(Marker, "racing_line", latched=True)
    paths, diagnostics = graph.collect(Trajectory, "trajectory"), Diagnostics(graph)
    clock, poses = graph.publisher(Clock, "/clock"), graph.publisher(TFMessage, "/tf")
    lanes, statuses = graph.publisher(Lane, "lane"), graph.publisher(MapStatus, "map_status")
    mount = edge_to_message(Edge("base_link", "os_sensor", Transform.identity()), today(0))
    graph.publisher(TFMessage, "/tf_static", latched=True).publish(TFMessage(transforms=[mount]))
    cone_map = cone_map_to_message(Header(frame_id="cone_map"), MAP)
    graph.publisher(ConeMap, "cone_map", latched=True).publish(cone_map)
    steps, mapper_lives = 0, True

    def step():
        nonlocal steps
        steps += 1
        stamp, angle = today(steps * STEP_S), steps * STEP_S * SPEED / RADIUS
        car = CENTRE - 1j * (RADIUS - 0.9) * np.exp(1j * angle)
        edge = Edge("odom", "base_link", Transform.from_xy_yaw(car.real, car.imag, angle))
        clock.publish(Clock(clock=stamp))
        poses.publish(TFMessage(transforms=[edge_to_message(edge, stamp)]))
        if mapper_lives:
            statuses.publish(MapStatus(agrees=True))
        lane = lane_from(angle / (2 * np.pi))
        lanes.publish(lane_to_message(Header(stamp=stamp, frame_id="odom"), lane))

    def drive_until(condition):
        graph.wait_for(condition, repeating=step, period_s=0.05)

    drive_until(lambda: lines and states and states[-1].data == "racing")
    assert lines[-1].header.frame_id == "cone_map"
    radii = [abs(complex(point.x, point.y) - CENTRE) for point in lines[-1].points]
    assert 13.9 < min(radii) <= max(radii) < 14.3
    drive_until(lambda: paths and len(paths[-1].x) > 55)  # longer than the lane

    mapper_lives = False
    drive_until(lambda: states[-1].data == "fallback")
    drive_until(lambda: "do not fit the map" in diagnostics.latest("reference_path_planning"))
    assert list(lap_times[0].data) == []
