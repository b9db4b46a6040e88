"""`slalom calibrate mount`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from slalom_calibration.mount.calibration import MountResult, calibrate_mount
from slalom_calibration.mount.drive import read_drive
from slalom_calibration.mount.report import HEADER, parameter_advice, verdict, write_report
from slalom_calibration.results.urdf_joint import find_fixed_joint, solve_origin, write_origin
from slalom_core import Edge, Frames, FrameTree, InputError
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_core.files import Bag, write_yaml
from slalom_driving import configure, read_mounts, read_parameters
from slalom_driving.replay import (
    DEFINITIONS,
    choose_topics,
    holds_sweeps,
    parse_mount,
    read_mountings,
)
from slalom_frames import Urdf, read_urdf
from slalom_planning import ScanTiming

EXAMPLE = "example: slalom calibrate mount two_laps/ --urdf car.urdf --update-urdf car.urdf"


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, add = EXAMPLE, parser.add_argument
    add("bag", type=Path, help="a bag of about two calm laps, with cones and the car's motion")
    add("--scan-topic", "--points-topic", metavar="T", help="the cone scans, or the raw sweeps")
    for name, kind in (("imu", "Imu"), ("wheel", "Odometry"), ("fix", "NavSatFix")):
        add(f"--{name}-topic", metavar="T", help=f"the {kind} topic, or 'none' to do without")
    add("--urdf", type=Path, metavar="FILE", help="places the sensors, in place of the bag's TF")
    add("--params-file", type=Path, metavar="YAML", help="the parameter file of your launch")
    add(
        "--vehicle-frame",
        metavar="FRAME",
        help="the vehicle's frame (default: from the parameter file, or base_link)",
    )
    add(
        "--mount",
        action="append",
        default=[],
        metavar="FRAME=X,Y,Z[,ROLL,PITCH,YAW]",
        help="roughly where a sensor is, in metres and radians, if neither TF nor a URDF says",
    )
    add_out_argument(parser, "mount")
    add = parser.add_argument_group("updating a URDF, if the result passes").add_argument
    add("--update-urdf", type=Path, metavar="FILE", help="the URDF or xacro file to change")
    add(
        "--joint", metavar="NAME", help="the joint to move (default: the one that holds the sensor)"
    )


def _mount(options: argparse.Namespace) -> Outcome:
    if options.joint and not options.update_urdf:
        raise InputError("--joint needs --update-urdf FILE")
    urdf = read_urdf(options.update_urdf) if options.update_urdf else None
    overrides = {"vehicle_frame": options.vehicle_frame}
    configuration = configure(read_parameters(options.params_file), overrides)
    frames, described_in = configuration.read(Frames), options.urdf or options.update_urdf
    given = read_mounts(configuration, described_in) if described_in else []
    given += [parse_mount(text, frames.vehicle_frame) for text in options.mount]
    with Bag(options.bag, DEFINITIONS) as bag:
        topics = _choose_topics(bag, options)
        configuration = replace(configuration, mounts=read_mountings(bag, topics, frames, given))
        drive = read_drive(bag, topics, configuration)
    for warning in bag.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    result = calibrate_mount(drive, configuration.read(ScanTiming).scan_time_offset)

    summary = result.as_dict()
    write_yaml(options.out / "mount.yaml", summary)
    write_report(options.out / "report.html", result, drive)
    rows = [HEADER, *(value.cells() for value in result.values.values())]
    lines = [
        verdict(result),
        f"'{result.sensor.child}' in '{result.sensor.parent}':",
        *("  {:<13}{:>11}{:>11}   {}".format(*row) for row in rows),
        f"Wrote mount.yaml and report.html to {options.out}",
    ]
    if urdf:
        summary["urdf"] = _update_urdf(urdf, options.joint, result, configuration.mounts)
        lines.append(summary["urdf"])
    if result.passed:
        lines.append(parameter_advice(result))
    return Outcome(summary, "\n".join(lines), result.passed)


def _choose_topics(bag: Bag, options: argparse.Namespace) -> dict[str, str]:
    wishes = {name: getattr(options, f"{name}_topic") for name in ("imu", "wheel", "fix")}
    named = [t for t in bag.topics if t.lstrip("/") == (options.scan_topic or "").lstrip("/")]
    wishes["points" if named and holds_sweeps(bag, named[0]) else "scan"] = options.scan_topic
    topics, notes = choose_topics(bag, wishes | {"yaw": "none"}, optional=("fix", "imu"))
    if notes:
        raise InputError(" ".join(note.removesuffix(" None is used.") for note in notes), bag.path)
    if not topics.keys() & {"scan", "points"}:
        listed = ", ".join(f"{topic.name} ({topic.type})" for topic in bag.topics.values())
        raise InputError(
            f"has no cone scans or raw sweeps; name them with --scan-topic. Its topics: {listed}",
            bag.path,
        )
    return topics


def _update_urdf(
    urdf: Urdf, joint_name: str | None, result: MountResult, mounts: Sequence[Edge]
) -> str:
    if not result.passed:
        return f"Left {urdf.path} as it was, since the result failed"
    # The lidar's driver may add frames below the URDF's link, as Ouster's adds os_lidar.
    drivers = {edge.child: edge for edge in mounts if edge.child not in urdf.links}
    link, below = result.sensor.child, dict(drivers)
    while link in below:
        link = below.pop(link).parent
    holders = [joint.name for joint in urdf.joints.values() if joint.child == link]
    if not joint_name and (link == result.sensor.parent or not holders):
        raise InputError(f"has no joint that holds '{result.sensor.child}'; add one", urdf.path)
    joint = find_fixed_joint(urdf, joint_name or holders[0], sensor="cone sensor")
    edges = [*urdf.fixed_edges(), *drivers.values()]
    halves = FrameTree(edge for edge in edges if edge.child != joint.child)
    write_origin(urdf.path, joint, solve_origin(joint, halves, result.sensor))
    return f"Updated '{joint.name}' in {urdf.path}"


MOUNT = Command(_add_arguments, _mount)
