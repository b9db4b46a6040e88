"""One parameter file and one URDF, in `drive`, `replay`, `Stack` and the launch's check."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from slalom_bringup import cli, launch_plan
from slalom_core import VERSION, InputError
from slalom_core.files import Bag, ParameterFile
from slalom_driving import Stack
from slalom_planning import Plan
from slalom_sim import Simulation, load_track

ROOT = Path(__file__).resolve().parent.parent
URDF = (ROOT / "urdf/slalom_car.urdf").read_text()


def section(name="/**", **values):
    return yaml.safe_dump({name: {"ros__parameters": values}})


@pytest.fixture
def lane(tmp_path):
    """A straight lane of 45 m."""
    cones = [
        f"{tag},{x},{y},0" for x in range(0, 46, 3) for tag, y in (("blue", 2), ("yellow", -2))
    ]
    path = tmp_path / "lane.csv"
    path.write_text("\n".join(["tag,x,y,direction", "car_start,0,0,0", *cones, ""]))
    return path


def column(path, name):
    return np.genfromtxt(path, delimiter=",", names=True)[name]


@pytest.mark.parametrize("name", ["/**", "reference_path_planning"])
def test_drive_obeys_the_files_speed_limit(slalom, lane, tmp_path, name):
    (tmp_path / "car.yaml").write_text(section(name, max_speed=4.0))
    status, summary = slalom("drive", lane, "--params-file", "car.yaml")
    assert (status, summary["version"]) == (0, VERSION)
    assert (summary["parameters"]["max_speed"], summary["parameters"]["max_braking"]) == (4, 5)
    assert 3.5 < column("out/drive/trace.csv", "speed").max() < 4.2


def test_the_simulated_sensors_sit_where_the_urdf_puts_them(slalom, lane, tmp_path):
    """The lidar hangs upside down, faces backwards and is pitched; the IMU lies on its side."""
    urdf = URDF.replace('"0.9 0 1.0" rpy="0 0 0"', '"1.8 0.3 0.4" rpy="3.1416 0.15 3.1416"')
    urdf = urdf.replace('"0.7 0 0.3" rpy="0 0 0"', '"0.2 0 0.3" rpy="1.5708 0 1"')
    (tmp_path / "car.urdf").write_text(urdf)
    (tmp_path / "car.yaml").write_text(section(max_speed=3))
    status, summary = slalom("drive", lane, "--urdf", "car.urdf", "--record", "bag")
    assert (status, summary["simulator_parameters"]["sensor_xyz"]) == (0, [1.8, 0.3, 0.4])
    assert abs(column("out/drive/trace.csv", "y")).max() < 0.25
    with Bag(tmp_path / "bag") as bag:
        assert next(bag.messages(["/imu/data"])).message.linear_acceleration.y > 9
        assert np.median(next(bag.messages(["/sorted_cones_time"])).message.data[::3]) < -5

    status, summary = slalom("replay", "bag", "--urdf", "car.urdf", "--params-file", "car.yaml")
    assert (status, summary["parameters"]["max_speed"]) == (0, 3)
    assert column("out/replay/paths.csv", "speed").max() == 3
    assert abs(np.diff(np.percentile(column("out/replay/paths.csv", "y"), [5, 95]))) < 0.4


MISTAKES = [
    (section(max_sped=3.0), "line 3: there is no parameter 'max_sped'; did you mean 'max_speed'?"),
    (section(max_speed=300.0), "'max_speed' is 300.0; it must be 0.1 to 100 m/s"),
    (section(max_speed="fast"), "'max_speed' must be a number"),
    (section(max_speed=None), "'max_speed' has no value"),
    (section(mission="trakdrive"), "did you mean 'trackdrive'?"),
    (section(limits={"max_speed": 3.0}), "'limits.max_speed'; did you mean 'max_speed'?"),
    (section("reference_path_planing", max_speed=3.0), "did you mean 'reference_path_planning'?"),
    (section("simulator", sensor_xyz=[0.9, 0, 1.0]), "write 0.0, not 0"),
    ("/**:\n  ros_parameters:\n    max_speed: 3.0\n", "with two underscores"),
    ("max_speed: 3.0\n", "'max_speed' is not in a section"),
    ("ros__parameters:\n  max_speed: 3.0\n", "put `/**:` or a node's name above"),
]
WITHOUT_EFFECT = [
    (section(velocity_cap=3.0), "there is no parameter 'velocity_cap'"),
    (section("gps_imu_fusion", max_speed=3.0), "not of gps_imu_fusion"),
    (
        section("controller", max_braking=3.0)
        + section("reference_path_planning", max_braking=9.0),
        "give it once",
    ),
]


@pytest.mark.parametrize(("text", "words"), MISTAKES + WITHOUT_EFFECT)
def test_offline_runs_refuse_a_wrong_parameter_file(slalom, tmp_path, text, words):
    (tmp_path / "car.yaml").write_text(text)
    for command in (["drive"], ["replay", "bag"]):
        status, result = slalom(*command, "--params-file", "car.yaml")
        assert status == 2
        assert "car.yaml" in result["error"]
        assert words in result["error"]


@pytest.mark.parametrize("flag", ["--params-file", "--urdf"])
@pytest.mark.parametrize("command", [["drive"], ["replay", "bag"]])
def test_a_missing_file_is_named(slalom, command, flag):
    status, result = slalom(*command, flag, "my_carr.txt")
    assert (status, "my_carr.txt" in result["error"]) == (2, True)


def test_a_sensor_that_the_urdf_lacks_is_named(tmp_path):
    (tmp_path / "car.urdf").write_text(URDF.replace("os_sensor", "lidar"))
    with pytest.raises(InputError, match=r"'os_sensor' to 'base_link'.*'sensor_frame'"):
        Stack.from_files(urdf=tmp_path / "car.urdf")


def test_another_programs_section_is_left_alone(tmp_path):
    (tmp_path / "car.yaml").write_text(section("ekf_node", frequency=30.0, max_speed=999.0))
    assert Stack.from_files(tmp_path / "car.yaml").configuration.values == {}


@pytest.fixture
def plan(tmp_path, capsys, monkeypatch):
    """Run the launch's check; return its status, what it warns of, and the derived parameters."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def run(text, **arguments):
        (tmp_path / "car.yaml").write_text(text)
        defaults = dict.fromkeys([*launch_plan.ARGUMENTS, *launch_plan.OVERRIDES], "")
        defaults |= {
            "params_file": tmp_path / "car.yaml",
            "namespace": "/",
            "localization": "fusion",
        }
        status = launch_plan.main([f"--{k}={v}" for k, v in (defaults | arguments).items()])
        printed = capsys.readouterr()
        derived = (
            {} if status else ParameterFile.read(ast.literal_eval(printed.out)["file"]).entries
        )
        return status, printed.err, {(e.nodes[4:], e.name): e.value for e in derived}

    return run


@pytest.mark.parametrize(("text", "words"), MISTAKES)
def test_a_launch_stops_on_a_mistake(plan, text, words):
    status, said, _ = plan(text)
    assert (status, words in said) == (2, True)


@pytest.mark.parametrize(("text", "words"), WITHOUT_EFFECT)
def test_a_launch_warns_of_what_has_no_effect(plan, text, words):
    status, said, _ = plan(text)
    assert (status, words in said) == (0, True)


def test_a_launch_warns_of_a_section_that_its_namespace_hides(plan):
    _, said, _ = plan(section("reference_path_planning", max_speed=3.0), namespace="/car")
    assert "write /**/reference_path_planning" in said


def test_the_controller_gets_the_limits_that_only_the_planner_was_given(plan):
    text = section(max_braking=4.0) + section("/**/reference_path_planning", max_braking=9.0)
    assert plan(text)[2]["controller", "max_braking"] == 9


def test_a_launch_argument_overrides_the_files_mission(plan):
    _, _, derived = plan(section(mission="none"), mission="trackdrive", laps=3, simulated="true")
    assert derived["reference_path_planning", "mission"] == "trackdrive"
    assert derived["simulator", "laps"] == derived["reference_path_planning", "laps"] == 3
    assert derived["classify_cones_by_side", "lane_frame"] == "odom"


def test_a_simulation_that_is_handed_paths_follows_them_from_its_sensors(lane):
    simulation, along = Simulation(load_track(lane)), np.arange(0, 20, 0.5)
    while simulation.now < 6:
        simulation.step()
        if simulation.step_count % 10 == 0:
            line = Plan(
                np.c_[along + simulation.state.x, 0 * along + 0.5], *[0 * along] * 2, 0 * along + 5
            )
            sensor = simulation.state.world_from_vehicle @ simulation.mounts.vehicle_from_sensor
            simulation.follow(line.transformed(sensor.inverse()), simulation.now, 0.0)
    assert (simulation.state.y, simulation.state.speed) == pytest.approx((0.5, 5), abs=0.15)


def test_the_version_is_the_same_everywhere(capsys):
    assert cli.main(["--version"]) == 0
    assert capsys.readouterr().out == f"slalom {VERSION}\n"
    for path in [
        ROOT / "pyproject.toml",
        *ROOT.glob("src/*/package.xml"),
        *ROOT.glob("src/*/setup.py"),
    ]:
        assert re.search(r'version(?: = "|="|>)(\d+\.\d+\.\d+)', path.read_text())[1] == VERSION, (
            path
        )
