"""`slalom camera`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

from slalom_core import Edge
from slalom_core.command import Command, Outcome
from slalom_orbbec.camera import STREAMS
from slalom_orbbec.camera_file import write_camera_file
from slalom_orbbec.sources import SourceParameters, read_camera
from slalom_orbbec.tree import TreeParameters, build_tree


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom camera --name front_stereo_camera --naming isaac"
    add = parser.add_mutually_exclusive_group().add_argument
    add("--serial", default="", metavar="S", help="open the camera with this serial number")
    add("--port", default="", metavar="P", help="open the camera on this USB port, such as 2-1.3")
    add("--recording", default="", metavar="BAG", help="read a recording of the Orbbec SDK")
    add("--file", default="", metavar="YAML", help="read a file that --save wrote")
    add = parser.add_argument
    add("--network", action="store_true", help="also scan the network for cameras")
    add("--name", default="camera", help="the prefix of every frame's name (default: %(default)s)")
    add(
        "--naming",
        choices=("orbbec", "isaac"),
        default="orbbec",
        help="name the frames as Orbbec's driver does, or as Isaac asks (default: %(default)s)",
    )
    add(
        "--disable",
        nargs="+",
        action="extend",
        default=[],
        choices=STREAMS,
        help="leave these streams out",
    )
    add(
        "--sync-accel-gyro",
        action="store_true",
        help="add a frame for combined accel and gyro samples",
    )
    add(
        "--save",
        nargs="?",
        type=Path,
        const=Path("out/camera/camera.yaml"),
        metavar="YAML",
        help="save the extrinsics of all streams to a file (default: %(const)s)",
    )


def _camera(options: argparse.Namespace) -> Outcome:
    tree = TreeParameters.pick(
        {
            "camera_name": options.name,
            "naming": options.naming,
            "enable_sync_output_accel_gyro": options.sync_accel_gyro,
            **{f"enable_{stream}": False for stream in options.disable},
        }
    )
    camera = read_camera(
        SourceParameters(
            options.serial, options.port, options.recording, options.file, options.network
        )
    )
    warnings = [text for stream, text in camera.warnings.items() if stream in tree.streams]
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    edges = build_tree(camera, tree)
    lines = [f"{camera.model} {camera.serial_number}".strip(), "", *_draw(edges)]
    if options.save:
        write_camera_file(options.save, camera)
        lines += ["", f"Saved to {options.save}"]
    result = {
        "model": camera.model,
        "serial_number": camera.serial_number,
        "transforms": [edge.as_dict() for edge in edges],
        "warnings": warnings,
    }
    return Outcome(result, "\n".join(lines))


def _draw(edges: list[Edge]) -> list[str]:
    """Each frame under its parent, with its pose there."""
    depths = {edges[0].parent: 0}
    rows = [(edges[0].parent, f"{'x y z in mm':>24}{'roll pitch yaw in °':>26}")]
    for edge in edges:
        depths[edge.child] = depths[edge.parent] + 1
        pose = edge.parent_from_child
        xyz, rpy = (
            "".join(f"{round(value, 2) + 0.0:8.2f}" for value in values)  # + 0.0: no "-0.00"
            for values in (pose.translation * 1000, np.degrees(pose.as_rpy()))
        )
        rows.append(("  " * depths[edge.child] + edge.child, f"{xyz}  {rpy}"))
    width = max(len(name) for name, _ in rows)
    return [f"{name:<{width}}{figures}" for name, figures in rows]


CAMERA = Command(_add_arguments, _camera)
