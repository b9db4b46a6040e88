"""`slalom replay`."""

from __future__ import annotations

import argparse
import time
from dataclasses import asdict, replace
from pathlib import Path

from slalom_core import Frames, InputError, Origin
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_core.files import Bag
from slalom_driving.arguments import add_file_arguments, print_remarks
from slalom_driving.configuration import configure, read_mounts, read_parameters
from slalom_driving.replay import inputs
from slalom_driving.replay import results as replay_results
from slalom_driving.replay.run import Replay
from slalom_driving.stack import Stack
from slalom_localization import (
    FusionParameters,
    RouteParameters,
    add_origin_argument,
    read_origin_argument,
    read_route_arguments,
)


def _add_replay_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom replay my_bag --params-file my_car.yaml --urdf my_car.urdf"
    add = parser.add_argument
    add("bag", type=Path, help="a ROS 2 bag's folder, or an .mcap, .db3 or ROS 1 .bag file")
    add_origin_argument(parser, "the first fix")
    for name, role in inputs.ROLES.items():
        kinds = " or ".join(role.types + role.general)
        optional = "" if role.required else f", or '{inputs.NO_TOPIC}' to do without"
        add(f"--{name}-topic", metavar="T", help=f"the {kinds} topic{optional}")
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
        help="where a sensor is in the vehicle's frame, in metres and radians, in place of TF",
    )
    specifications = dict(FusionParameters.specifications())
    for name, specification in specifications.items():
        meaning = f"{specification.meaning} (default: {specification.default:g})"
        add(
            f"--{name.replace('_', '-')}",
            type=float,
            metavar=specification.unit.upper(),
            help=meaning,
        )
    add_file_arguments(parser)
    add("--save-route", type=Path, metavar="CSV", help="write the driven line as a route")
    add_out_argument(parser, "replay")


def _replay(options: argparse.Namespace) -> Outcome:
    started = time.perf_counter()
    flags = ["vehicle_frame", *dict(FusionParameters.specifications())]
    overrides = {name: getattr(options, name) for name in flags}
    overrides |= {"csv_file": options.route and str(options.route)}
    overrides |= read_route_arguments(options)
    configuration = configure(read_parameters(options.params_file), overrides)
    frames, route_file = configuration.read(Frames), configuration.read(RouteParameters)
    if options.save_route and not configuration.uses_gps:
        raise InputError("--save-route writes degrees, so it needs GPS; `use_gps` is false")
    given = read_mounts(configuration, options.urdf) if options.urdf else []
    given += [inputs.parse_mount(text, frames.vehicle_frame) for text in options.mount]
    origin = read_origin_argument(options)
    if origin is None and configuration.values.keys() & {"ref_lat", "ref_lon"}:
        origin = configuration.read(Origin)
    with Bag(options.bag, inputs.DEFINITIONS) as bag:
        wishes = {name: getattr(options, f"{name}_topic") for name in inputs.ROLES}
        topics, notes = inputs.choose_topics(bag, wishes, uses_gps=configuration.uses_gps)
        if not configuration.uses_gps:
            origin = origin or Origin()  # only the route's reader uses it
        if "points" in topics and not options.points_topic:
            notes += inputs.drop_unplaced_sweeps(bag, topics, frames, given)
        origin = origin or inputs.first_fix_origin(bag, topics["fix"])
        origin = replace(origin, projection=configuration.read(Origin).projection)
        route = route_file.read_file(route_file.csv_file, origin) if route_file.csv_file else None
        print_remarks(route, route_file.csv_file)
        configuration = replace(
            configuration,
            values={**inputs.sensor_frame(bag, topics), **configuration.values, **asdict(origin)},
            mounts=inputs.read_mountings(bag, topics, frames, given),
            route=route.xy if route else None,
        )
        has_cones = "scan" in topics or "points" in topics
        replay = Replay(Stack(configuration, drives=False, maps=has_cones))
        replay.run(bag, topics)
        replay.stack.close()
    if warning := replay.lidar.mount_warning():
        notes.append(warning)
    notes += bag.warnings
    wall_s = time.perf_counter() - started
    summary = replay_results.summarise(replay, options.bag, topics, origin, notes, wall_s)
    outcome = replay_results.write_results(replay, summary, options.out)
    if options.save_route and outcome.passed:
        replay_results.save_route(replay, origin, options.save_route)
    return outcome


REPLAY = Command(_add_replay_arguments, _replay)
