"""The wheel alone, outside the checkout and with ROS out of reach."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from slalom_bringup.cli import SUBCOMMANDS

ROOT = Path(__file__).resolve().parent.parent
WITHOUT_ROS = """
import sys
sys.path.insert(0, sys.argv.pop(1))
sys.modules.update(dict.fromkeys(["rclpy", "tf2_ros", "std_msgs", "ament_index_python"]))
from slalom_bringup import cli
assert cli.__file__.startswith(sys.path[0])
sys.exit(cli.main())
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


@pytest.fixture
def slalom(installed, tmp_path):
    def run(*arguments):
        command = [sys.executable, "-I", "-c", WITHOUT_ROS, installed, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_the_wheel_has_every_package_and_no_stand_in(installed):
    shipped = {path.name for path in installed.iterdir() if path.suffix != ".dist-info"}
    assert shipped == {path.parent.name for path in ROOT.glob("src/*/setup.py")}


def test_drives_the_demo_track(slalom, tmp_path):
    done = slalom("drive", "--json")
    assert json.loads(done.stdout)["passed"], done.stderr
    assert (tmp_path / "out/drive/report.html").exists()


def test_checks_a_urdf(slalom, tmp_path):
    shutil.copy(ROOT / "urdf/slalom_car.urdf", tmp_path / "моя машина.urdf")
    assert json.loads(slalom("check", "urdf", "моя машина.urdf", "--json").stdout)["findings"] == []


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_every_subcommand_loads(slalom, name):
    done = slalom(*name.split(), "--help")
    assert done.stdout.startswith(f"usage: slalom {name}"), done.stderr


def test_an_unknown_subcommand_lists_the_real_ones(slalom):
    done = slalom("calibrate", "lidar")
    assert done.returncode == 2
    assert "calibrate stereo" in done.stderr
