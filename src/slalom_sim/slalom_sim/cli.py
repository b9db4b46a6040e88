"""`slalom drive`."""

from __future__ import annotations

import argparse
import contextlib
import sys
import time
from dataclasses import replace
from pathlib import Path

from slalom_core import Origin
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_driving import (
    MissionParameters,
    add_file_arguments,
    configure,
    print_remarks,
    read_mounts,
    read_parameters,
)
from slalom_localization import RouteFormat, read_route_arguments
from slalom_sim.closed_loop import drive
from slalom_sim.configuration import make_simulation, simulator_values
from slalom_sim.courses.track_files import load_track
from slalom_sim.output.recording import recording
from slalom_sim.output.results import write_results
from slalom_sim.world.simulation import Simulation


def _add_drive_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom drive --mission trackdrive --laps 3 --params-file my_car.yaml"
    add = parser.add_argument
    add("track", nargs="?", type=Path, help="track file (default: the demo track)")
    add_file_arguments(parser)
    missions = dict(MissionParameters.specifications())["mission"].choices
    add("--mission", choices=missions, help="the event to drive (default: none, which just laps)")
    add(
        "--laps",
        type=int,
        metavar="N",
        help="how many laps to drive (default: 1, or 10 in a trackdrive)",
    )
    add("--no-colors", action="store_true", help="hide the cones' colours")
    add("--lidar", action="store_true", help="give the stack raw lidar sweeps, not lists of cones")
    add("--no-heading", action="store_true", help="publish no global_yaw, so motion must show it")
    add("--seed", type=int, metavar="N", help="the seed of the sensors' noise (default: 0)")
    add(
        "--localization",
        choices=("fusion", "broadcaster"),
        default="fusion",
        help="fusion uses GPS and IMU, broadcaster GPS and a heading (default: %(default)s)",
    )
    add(
        "--fault",
        action="append",
        metavar="KIND@START+SECONDS",
        help="spoil a sensor for a while, as in gps_lost@5+2",
    )
    add("--record", type=Path, metavar="BAG", help="write the sensors' messages as a ROS 2 bag")
    add_out_argument(parser, "drive")


def _drive(options: argparse.Namespace) -> Outcome:
    simulation, started = _simulation(options), time.perf_counter()
    with contextlib.ExitStack() as files:
        record = None
        if options.record:
            mounts = simulation.configuration.mounts
            record = files.enter_context(recording(options.record, mounts, simulation.clock))
        drive(simulation, options.localization, record=record)
    return write_results(simulation, time.perf_counter() - started, options.out)


def _simulation(options: argparse.Namespace) -> Simulation:
    """A flag overrides the parameter file."""
    file = read_parameters(options.params_file)
    overrides = {"mission": options.mission, "laps": options.laps}
    configuration = configure(file, overrides, options.localization)
    configuration = replace(configuration, mounts=read_mounts(configuration, options.urdf))
    configuration.require_mounts(options.urdf or "the default URDF")
    flags = {
        "laps": None if configuration.is_racing else options.laps,
        "seed": options.seed,
        "faults": options.fault,
        "scan_colors": False if options.no_colors else None,
        "raw_sweeps": options.lidar or None,
        "heading_rate": 0.0 if options.no_heading else None,
        "track_file": options.track,
        "route_file": options.route,
        **read_route_arguments(options),
    }
    values = simulator_values(configuration, file)
    values |= {name: value for name, value in flags.items() if value is not None}

    route_file = values.get("route_file") or values.get("csv_file")
    origin = Origin.pick(values) if values.keys() & dict(Origin.specifications()) else None
    track = load_track(
        values.get("track_file"), route_file, origin, route_format=RouteFormat.pick(values)
    )
    print_remarks(track.route, route_file)
    if route_file and configuration.is_mapping:
        print(f"{route_file}: with a mission or no GPS, planning uses no route", file=sys.stderr)
    return make_simulation(track, values, configuration)


DRIVE = Command(_add_drive_arguments, _drive)
