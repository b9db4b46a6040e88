"""`slalom drive`."""

from __future__ import annotations

import argparse
import contextlib
import time
from pathlib import Path

from slalom_core.command import Command, Outcome, add_out_argument
from slalom_driving import add_route_arguments, print_remarks
from slalom_sim.closed_loop import LOCALIZATIONS, drive
from slalom_sim.courses.track_files import load_track
from slalom_sim.output.recording import recording
from slalom_sim.output.results import write_results
from slalom_sim.world.sensors import SensorParameters
from slalom_sim.world.simulation import RunParameters, Simulation


def _add_drive_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("track", nargs="?", type=Path, help="track file (default: the demo track)")
    add_route_arguments(parser)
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
    print_remarks(track.route, options.route)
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


DRIVE = Command(_add_drive_arguments, _drive)
