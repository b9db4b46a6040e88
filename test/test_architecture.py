"""Dependencies point one way, through public names, and package.xml says what is imported."""

import ast
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

SOURCE = Path(__file__).resolve().parent.parent / "src"
LAYERS = [
    {"slalom_msgs"},
    {"slalom_core"},
    {"slalom_frames", "slalom_perception", "slalom_localization", "slalom_planning"},
    {"slalom_orbbec", "slalom_driving"},
    {"slalom_calibration", "slalom_sim"},
    {"slalom_bringup"},
]
LAYER_OF = {name: number for number, names in enumerate(LAYERS) for name in names}
PUBLIC_MODULES = {
    "nodes",
    "files",
    "polyline",
    "command",
    "report",
    "hand_eye",
    "alignment",
    "replay",
}
ROSDEP_KEYS = {
    "PIL": "python3-pil",
    "cv2": "python3-opencv",
    "rosbags": "python3-rosbags-pip",
    "tf2_ros": "tf2_ros_py",
    **{n: f"python3-{n}" for n in ("matplotlib", "numpy", "pyproj", "scipy", "tqdm", "yaml")},
}
WITHOUT_A_KEY = {"pyorbbecsdk"}  # optional, and installed with pip
PACKAGES = sorted(path.parent.name for path in SOURCE.glob("*/setup.py"))


def imports(package):
    for file in (SOURCE / package / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield file, node.module


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_only_public_names_of_lower_layers(package):
    for file, module in imports(package):
        other, _, inner = module.partition(".")
        if other in LAYER_OF and other != package:
            assert LAYER_OF[other] < LAYER_OF[package], f"{file} imports {module}"
            assert inner in {"", "msg", *PUBLIC_MODULES}, f"{file} imports {module}"


@pytest.mark.parametrize("package", PACKAGES)
def test_has_tests_and_declares_what_they_need(package):
    texts = [file.read_text() for file in (SOURCE / package / "test").glob("test_*.py")]
    declared = {e.text for e in ElementTree.parse(SOURCE / package / "package.xml").iter()}
    assert texts
    if any(re.search(r"^(from|import) hypothesis", text, re.MULTILINE) for text in texts):
        assert "python3-hypothesis" in declared


def test_a_run_that_collects_no_test_fails():
    command = [sys.executable, "-m", "pytest", "-q", "-k", "nothing_has_this_name", __file__]
    assert subprocess.run(command, capture_output=True).returncode == pytest.ExitCode.TESTS_FAILED


@pytest.mark.parametrize("package", PACKAGES)
def test_only_nodes_import_ros(package):
    for file, module in imports(package):
        top = module.partition(".")[0]
        if top in ("rclpy", "tf2_ros") or top.endswith(("_msgs", "_srvs", "_interfaces")):
            assert "nodes" in file.relative_to(SOURCE).parts, f"{file} imports {module}"


@pytest.mark.parametrize("package", [name for name in PACKAGES if name != "slalom_bringup"])
def test_package_xml_lists_exactly_what_is_imported(package):
    imported = {module.partition(".")[0] for _, module in imports(package)}
    imported -= {package, *sys.stdlib_module_names, *WITHOUT_A_KEY}
    manifest = ElementTree.parse(SOURCE / package / "package.xml")
    declared = {element.text for element in manifest.findall("exec_depend")}
    assert declared == {ROSDEP_KEYS.get(name, name) for name in imported}
