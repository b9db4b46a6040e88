"""What every launch file must do with the user's files."""

from pathlib import Path

import pytest
from live import Diagnostics
from tf2_msgs.msg import TFMessage

ROOT = Path(__file__).resolve().parent.parent
REQUIRED = {"stereo.launch.xml": {"calibration_file": "stereo_calib.yaml"}}


@pytest.mark.parametrize("file", sorted(path.name for path in ROOT.glob("launch/*.xml")))
def test_a_missing_parameter_file_stops_the_launch(graph, file):
    launch = graph.launch(file, params_file="my_carr.yaml", **REQUIRED.get(file, {}))
    graph.wait_for(lambda: launch.has_ended)
    assert launch.popen.returncode != 0
    assert "my_carr.yaml" in launch.output


def test_a_xacro_warning_does_not_stop_the_car_and_an_unknown_parameter_is_shown(graph):
    urdf = (ROOT / "urdf/slalom_car.urdf").read_text()
    head = '<robot name="car" xmlns:xacro="http://www.ros.org/wiki/xacro">${xacro.warning("old")}'
    (graph.folder / "car.xacro").write_text(urdf.replace('<robot name="slalom_car">', head))
    (graph.folder / "car.yaml").write_text("/**:\n  ros__parameters:\n    velocity_cap: 3.0\n")
    diagnostics, mounts = Diagnostics(graph), graph.collect(TFMessage, "/tf_static", latched=True)
    graph.launch("bringup.launch.xml", urdf="car.xacro", params_file="car.yaml")
    graph.wait_for(lambda: mounts and "velocity_cap" in diagnostics.latest("gps_imu_fusion"))
    assert graph.node.count_publishers("/drive") == 0  # the controller is off by default
