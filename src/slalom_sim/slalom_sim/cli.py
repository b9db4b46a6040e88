"""`slalom drive` and `slalom replay`."""

from __future__ import annotations

import argparse
import contextlib
import math
import sys
import time
from pathlib import Path

from slalom_core import Edge, Frames, InputError, Transform
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_core.files import Bag
from slalom_localization import (
    FusionParameters,
    Route,
    add_origin_argument,
    read_origin_argument,
    read_route,
)
from slalom_sim.closed_loop import LOCALIZATIONS, drive
from slalom_sim.courses.track_files import load_track
from slalom_sim.output.recording import recording
from slalom_sim.output.results import write_results
from slalom_sim.pipeline import Pipeline
from slalom_sim.replay import inputs
from slalom_sim.replay import results as replay_results
from slalom_sim.replay.run import Replay
from slalom_sim.world.sensors import SensorParameters
from slalom_sim.world.simulation import RunParameters, Simulation


def _add_route_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--route", type=Path, metavar="FILE", help="GPS route along the track, for planning")
    add("--crs", metavar="EPSG:N", help="the route's coordinate system, or 'local' for metres")


def _print_remarks(route: Route | None, path: Path | None) -> None:
    for remark in route.remarks if route else []:
        print(f"{path}: {remark}", file=sys.stderr)


def _add_drive_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("track", nargs="?", type=Path, help="track file (default: the demo track)")
    _add_route_arguments(parser)
    add("--no-colors", action="store_true", help="hide the cones' colours")
    add("--no-heading", action="store_true", help="give no global_yaw: motion must show it")
    add("--laps", type=int, default=1, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N", help="of the sensors' noise")
    add("--localization", choices=LOCALIZATIONS, default="fusion", help="default: %(default)s")
    add(
        "--fault", action="append", default=[], metavar="KIND@START+SECONDS", help="as gps_lost@5+2"
    )
    add("--record", type=Path, metavar="BAG", help="write the sensors' messages as a ROS 2 bag")
    add_out_argument(parser, "drive")


def _drive(options: argparse.Namespace) -> Outcome:
    heading_rate = 0.0 if options.no_heading else SensorParameters().heading_rate
    track = load_track(options.track, options.route, crs=options.crs)
    _print_remarks(track.route, options.route)
    simulation = Simulation(
        track,
        RunParameters(laps=options.laps, seed=options.seed, faults=tuple(options.fault)),
        sensors=SensorParameters(scan_colors=not options.no_colors, heading_rate=heading_rate),
    )
    started = time.perf_counter()
    with contextlib.ExitStack() as stack:
        record = None
        if options.record:
            mountings = simulation.mounts.edges(simulation.frames)
            record = stack.enter_context(recording(options.record, mountings, simulation.now))
        drive(simulation, options.localization, record=record)
    return write_results(simulation, time.perf_counter() - started, options.out)


def _add_replay_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, help="a ROS 2 bag's folder, or an .mcap, .db3 or ROS 1 .bag file")
    add_origin_argument(parser, "the first fix")
    for name, role in inputs.ROLES.items():
        kinds = " or ".join(role.types + role.general)
        optional = "" if role.required else f"; '{inputs.NO_TOPIC}' to do without"
        add(f"--{name}-topic", metavar="T", help=kinds + optional)
    add("--vehicle-frame", default="base_link", metavar="FRAME", help="default: %(default)s")
    add(
        "--mount",
        action="append",
        default=[],
        metavar="FRAME=X,Y,Z[,ROLL,PITCH,YAW]",
        help="where a sensor is in the vehicle's frame, in metres and radians, in place of TF",
    )
    specifications = dict(FusionParameters.specifications())
    for name, specification in specifications.items():
        meaning = f"{specification.meaning} (default: {specification.default:g})"
        add(
            f"--{name.replace('_', '-')}",
            type=float,
            default=specification.default,
            metavar=specification.unit.upper(),
            help=meaning,
        )
    _add_route_arguments(parser)
    add("--save-route", type=Path, metavar="CSV", help="write the driven line as a route")
    add_out_argument(parser, "replay")


def _replay(options: argparse.Namespace) -> Outcome:
    started = time.perf_counter()
    frames = Frames(vehicle_frame=options.vehicle_frame)
    given = [_parse_mount(text, frames.vehicle_frame) for text in options.mount]
    origin, parameters = read_origin_argument(options), FusionParameters.pick(vars(options))
    with Bag(options.bag, inputs.DEFINITIONS) as bag:
        wishes = {name: getattr(options, f"{name}_topic") for name in inputs.ROLES}
        topics, notes = inputs.choose_topics(bag, wishes)
        origin = origin or inputs.first_fix_origin(bag, topics["fix"])
        route = read_route(options.route, origin, options.crs) if options.route else None
        _print_remarks(route, options.route)
        tree = inputs.read_mountings(bag, topics, frames, given)
        replay = Replay(Pipeline(origin, tree, frames, route.xy if route else None, parameters))
        replay.run(bag, topics)
    wall_s = time.perf_counter() - started
    summary = replay_results.summarise(replay, options.bag, topics, origin, notes, wall_s)
    outcome = replay_results.write_results(replay, summary, options.out)
    if options.save_route and outcome.passed:
        replay_results.save_route(replay, origin, options.save_route)
    return outcome


def _parse_mount(text: str, vehicle_frame: str) -> Edge:
    frame, _, listed = text.partition("=")
    try:
        numbers = [float(number) for number in listed.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (3, 6) or not all(map(math.isfinite, numbers)):
        raise InputError(
            f"--mount '{text}' is not FRAME=X,Y,Z[,ROLL,PITCH,YAW], as in gps=0.9,0,1.1"
        )
    mount = Transform.from_xyz_rpy(numbers[:3], numbers[3:] or (0, 0, 0))
    return Edge(vehicle_frame, frame.lstrip("/"), mount)


DRIVE = Command(_add_drive_arguments, _drive)
REPLAY = Command(_add_replay_arguments, _replay)
