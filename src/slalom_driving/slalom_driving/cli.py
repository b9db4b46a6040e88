"""`slalom replay`."""

from __future__ import annotations

import argparse
import math
import time
from pathlib import Path

from slalom_core import Edge, Frames, InputError, Transform
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_core.files import Bag
from slalom_driving.arguments import add_route_arguments, print_remarks
from slalom_driving.pipeline import Pipeline
from slalom_driving.replay import inputs
from slalom_driving.replay import results as replay_results
from slalom_driving.replay.run import Replay
from slalom_localization import (
    FusionParameters,
    add_origin_argument,
    read_origin_argument,
    read_route,
)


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
    add_route_arguments(parser)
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
        print_remarks(route, options.route)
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


REPLAY = Command(_add_replay_arguments, _replay)
