"""`slalom route`, and the node that publishes what it reads."""

import math
import pathlib

import numpy as np
import pytest

# At 33.9° S a degree is 110,921 m northwards and 92,493 m eastwards.
ROUTE = "Long,Lat,Cov00\n151.2,-33.9,0.0002\n151.2,-33.899,0.01\n151.201,-33.899,0.0002\n"
XY = [[0, 0], [0, 110.921], [92.493, 110.921]]
BAGS = pathlib.Path(__file__).resolve().parent.parent / "src/slalom_core/test/bags"
NODE = "slalom_localization", "status_colored_path_publisher"


@pytest.fixture
def route(tmp_path):
    (tmp_path / "route.csv").write_text(ROUTE)
    return tmp_path / "route.csv"


def test_the_origin_defaults_to_the_first_point(slalom, route):
    status, result = slalom("route", route)
    assert (status, result["origin"], result["closed"]) == (0, [-33.9, 151.2, 0], False)
    np.testing.assert_allclose(result["xy"], XY, atol=0.01)
    assert result["length_m"] == pytest.approx(203.41, abs=0.02)


def test_takes_a_southern_origin(slalom, route):
    _, result = slalom("route", route, "--origin", "-33.899,151.2,5")
    assert result["origin"] == [-33.899, 151.2, 5]
    np.testing.assert_allclose(result["xy"], np.subtract(XY, XY[1]), atol=0.01)


def test_a_saved_route_needs_no_options(slalom, tmp_path):
    (tmp_path / "utm.txt").write_text("500000 5300000\n500030 5300040\n")
    _, first = slalom("route", "utm.txt", "--crs", "EPSG:32632", "--save", "saved.csv")
    _, second = slalom("route", "saved.csv")
    assert second["origin"][1] == pytest.approx(9)  # the zone's central meridian
    assert second["length_m"] == pytest.approx(50 / 0.9996, abs=1e-3)
    np.testing.assert_allclose(second["xy"], first["xy"], atol=1e-4)


def test_a_route_saved_near_zero_degrees_is_not_taken_for_radians(slalom, tmp_path):
    (tmp_path / "sim.csv").write_text("lat,lon\n1,1\n1.001,1\n")
    assert "--units radians or --units degrees" in slalom("route", "sim.csv")[1]["error"]
    slalom("route", "sim.csv", "--units", "degrees", "--save", "saved.csv")
    assert slalom("route", "saved.csv")[1]["length_m"] == pytest.approx(110.57, abs=0.01)


@pytest.mark.parametrize("command", [["drive"], ["replay", BAGS / "control"]])
def test_the_other_commands_take_the_same_options(slalom, route, command):
    status, result = slalom(*command, "--route", route, "--units", "radians")
    assert status == 2
    assert "the point -1942.326925" in result["error"]  # -33.9 radians, in degrees


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--origin", "48.1", "LAT,LON"),
        ("--origin", "151.2,-33.9", "-90 to 90"),
        ("--crs", "EPSG:1", "no known coordinate system"),
        ("--columns", "latt,long", "did you mean 'lat'"),
    ],
)
def test_a_bad_option_is_unusable_input(slalom, route, option, value, message):
    status, result = slalom("route", route, option, value)
    assert status == 2
    assert message in result["error"]


def test_the_node_publishes_the_route_coloured_by_variance(graph, route):
    from nav_msgs.msg import Path
    from visualization_msgs.msg import Marker

    graph.run(*NODE, csv_file=route, ref_lat=-33.9, ref_lon=151.2)
    lines = graph.collect(Marker, "/global_path_marker", latched=True)
    paths = graph.collect(Path, "/global_path", latched=True)
    graph.wait_for(lambda: lines and paths)
    assert (lines[0].type, lines[0].header.frame_id) == (Marker.LINE_STRIP, "reference")
    assert lines[0].header.stamp.sec == paths[0].header.stamp.sec == 0
    np.testing.assert_allclose([(p.x, p.y) for p in lines[0].points], XY, atol=0.01)
    assert [(c.r, c.g) for c in lines[0].colors] == [(0, 1), (1, 0), (0, 1)]
    assert paths[0].poses[0].pose.orientation.z == pytest.approx(math.sin(math.pi / 4), abs=1e-4)


def test_the_node_warns_of_a_distant_origin(graph, route):
    from diagnostic_msgs.msg import DiagnosticArray

    reports = graph.collect(DiagnosticArray, "/diagnostics")
    graph.run(*NODE, csv_file=route, ref_lat=-34.0, ref_lon=151.2)
    graph.wait_for(lambda: any("11.1 km from the origin" in r.status[0].message for r in reports))


def test_the_node_names_its_own_parameter_as_the_remedy(graph, tmp_path):
    (tmp_path / "utm.txt").write_text("500000 5300000\n500030 5300040\n")
    node = graph.run(*NODE, csv_file=tmp_path / "utm.txt")
    graph.wait_for(lambda: node.has_ended)
    assert node.popen.returncode == 2
    assert "route_crs EPSG:N" in node.output
