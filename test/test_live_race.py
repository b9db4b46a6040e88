"""Short runs through the launch: a race in separate nodes, and a lane in the single node."""

import json

import numpy as np
import pytest
import yaml
from live import PIPELINE
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from slalom_core import edge_from_message


def write_files(folder, cones, **parameters):
    rows = [f"{tag},{place.real:.2f},{place.imag:.2f},0" for tag, place in cones]
    (folder / "track.csv").write_text(
        "\n".join(["tag,x,y,direction", "car_start,0,0,0", *rows, ""])
    )
    (folder / "car.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    return {"track": "track.csv", "params_file": "car.yaml", "out": "out"}


def finish(graph, launch):
    graph.wait_for(lambda: launch.has_ended, patience_s=600)
    assert launch.deaths == []
    summary = json.loads((graph.folder / "out/summary.json").read_text())
    assert summary["passed"], summary["ending"]
    return summary, np.genfromtxt(graph.folder / "out/trace.csv", delimiter=",", names=True)


def test_the_nodes_map_a_lap_race_a_lap_and_stop_with_no_gps(graph, open_report):
    turns = np.linspace(0, 2 * np.pi, 27)[:-1] + 0.04 * np.sin(np.arange(26) * 2.3)
    middle = 20 * np.sin(turns) + 12j * (1 - np.cos(turns))
    left = 1j * (20 * np.cos(turns) + 12j * np.sin(turns))
    cones = [
        (tag, c)
        for tag, side in (("blue", 2), ("yellow", -2))
        for c in middle + side * left / abs(left)
    ]
    limits = {"max_speed": 20.0, "max_lateral_acceleration": 11.0, "max_braking": 9.0}
    files = write_files(graph.folder, cones, mission="trackdrive", laps=2, use_gps=False, **limits)
    states = graph.collect(String, "/mission_state", latched=True)
    boards = graph.collect(MarkerArray, "/dashboard")
    graph.run("slalom_driving", "dashboard", **limits)
    graph.wait_for(lambda: graph.node.count_publishers("/dashboard"))
    nodes = PIPELINE - {"gps_imu_fusion", "gps_to_local_cartesian"} | {"cone_mapper"}
    summary, _ = finish(graph, graph.simulate(nodes, **files))

    assert summary["lap_times_s"][1] < summary["lap_times_s"][0]
    assert list(dict.fromkeys(state.data for state in states))[-3:] == [
        "racing",
        "stopping",
        "finished",
    ]
    text, outline, trail = boards[-1].markers
    assert float(text.text.split("lap 2: ")[1][:-2]) == pytest.approx(
        summary["lap_times_s"][1], abs=0.2
    )
    assert 0.6 < max(p.y + 9 for p in trail.points) / max(p.y + 9 for p in outline.points) < 1.3
    assert "own map and racing line" in open_report(graph.folder / "out/report.html").page_source


def test_the_single_node_has_the_same_topics_and_obeys_the_parameter_file(graph):
    cones = [(tag, x + y) for x in range(0, 25, 3) for tag, y in (("blue", 2j), ("yellow", -2j))]
    files, moving = write_files(graph.folder, cones, max_speed=4.0), graph.collect(TFMessage, "/tf")
    launch = graph.simulate({"stack"}, single_node=True, **files)
    graph.wait_for(lambda: moving)
    topics = {name for name, _ in graph.node.get_publisher_names_and_types_by_node("stack", "/")}
    _, trace = finish(graph, launch)

    wanted = "drive trajectory local_planned_path lane left_cone_marker odometry/fused local_xy"
    assert topics >= {f"/{name}" for name in wanted.split()}
    assert 3.5 < trace["speed"].max() < 4.2
    edge = edge_from_message(moving[-1].transforms[0])
    assert (edge.parent, edge.child) == ("reference", "base_link")
    assert abs(edge.parent_from_child.translation[0] - trace["x"][-1]) < 0.1
