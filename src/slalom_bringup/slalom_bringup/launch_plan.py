"""Run by bringup.launch.xml before any node: checks the parameter file, and says what to start.

It prints a Python dictionary, which the launch file indexes with `$(eval ...)`. Its `file` is a
further parameter file, with what follows from the user's: a `Stack` derives the same.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import yaml

from slalom_core import InputError, catalogue
from slalom_core.command import GOOD, UNUSABLE_INPUT
from slalom_core.files import ParameterFile
from slalom_driving import Configuration, joint_values, read_mounts
from slalom_localization import OdometryParameters

OVERRIDES = ("mission", "laps", "use_gps")  # launch arguments that override the file unless empty
ARGUMENTS = (
    "params_file",
    "namespace",
    "localization",
    "urdf",
    "use_urdf",
    "use_odom",
    "simulated",
    "single_node",
)


def plan_launch(arguments: Mapping[str, str]) -> dict[str, Any]:
    file, namespace = ParameterFile.read(arguments["params_file"]), arguments["namespace"]
    values, conflicts = joint_values(file, arguments["localization"], namespace)
    for complaint in [*file.without_effect(namespace), *conflicts]:
        print(complaint, file=sys.stderr)
    overrides = {name: yaml.safe_load(arguments[name]) for name in OVERRIDES if arguments[name]}
    localization = "fusion" if arguments["localization"] == "fusion" else "broadcaster"
    configuration = Configuration({**values, **overrides}, localization=localization)
    has_own_odometry = values.get("use_odom", _is_true(arguments["use_odom"]))
    if _is_true(arguments["single_node"]) and (
        has_own_odometry or arguments["localization"] == "external"
    ):
        raise InputError(
            "single_node reads no pose from TF; leave it false with `use_odom` or "
            "with localization:=external"
        )
    if configuration.is_mapping:
        overrides |= _mapping_values(configuration, has_own_odometry)

    sections = {
        node: _missing_values(node, file, namespace, values) | _own(node, overrides)
        for node in configuration.nodes
    }
    if _is_true(arguments["simulated"]):
        sections["simulator"] = _simulator_section(configuration, file, arguments)
    return {
        "file": _write(sections),
        "gps": configuration.uses_gps,
        "mapping": configuration.builds_map,
        "planner": "race_planner" if configuration.is_racing else "reference_path_planning",
        "planner_package": "slalom_driving" if configuration.is_racing else "slalom_planning",
    }


def _mapping_values(configuration: Configuration, has_own_odometry: bool) -> dict[str, Any]:
    if has_own_odometry:
        raise InputError(
            "with a mission or without GPS, Slalom publishes the edge from odom to the vehicle "
            "itself; leave `use_odom` false, and turn off the TF of your own odometry"
        )
    odom_frame = configuration.read(OdometryParameters).odom_frame
    return {"publish_odom_tf": True, "use_odom": True, "lane_frame": odom_frame, "csv_file": ""}


def _own(node: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in catalogue().get(node, {})}


def _missing_values(
    node: str, file: ParameterFile, namespace: str, values: Mapping[str, Any]
) -> dict[str, Any]:
    """The joint values, less those that the node's own section gives."""
    given = {entry.name for entry in file.own_entries(node, namespace)}
    return {name: value for name, value in _own(node, values).items() if name not in given}


def _simulator_section(
    configuration: Configuration, file: ParameterFile, arguments: Mapping[str, str]
) -> dict[str, Any]:
    from slalom_sim import simulator_values  # a real car does without this package

    if _is_true(arguments["use_urdf"]):
        configuration = replace(configuration, mounts=read_mounts(configuration, arguments["urdf"]))
    values = simulator_values(configuration, file, arguments["namespace"])
    if arguments["laps"] and not configuration.is_racing:
        values["laps"] = configuration.values["laps"]
    return values


def _write(sections: Mapping[str, Mapping[str, Any]]) -> str:
    """Like the launch's own parameter files, it stays, as a node that restarts reads it again."""
    tree = {f"/**/{node}": {"ros__parameters": own} for node, own in sections.items() if own}
    with tempfile.NamedTemporaryFile("w", prefix="slalom_", suffix=".yaml", delete=False) as file:
        yaml.safe_dump(tree, file)
    return file.name


def _is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in (*ARGUMENTS, *OVERRIDES):
        parser.add_argument(f"--{name}", required=True)
    try:
        print(plan_launch(vars(parser.parse_args(words))), end="")
    except InputError as error:
        print(error, file=sys.stderr)
        return UNUSABLE_INPUT
    return GOOD
