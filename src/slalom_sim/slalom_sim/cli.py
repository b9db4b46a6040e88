"""`slalom drive`."""

from __future__ import annotations

import argparse
import time
from pathlib import Path

from slalom_core.command import Command, Outcome, add_out_argument
from slalom_sim.results import write_results
from slalom_sim.sensors import SensorParameters
from slalom_sim.simulation import RunParameters, Simulation
from slalom_sim.stack import drive
from slalom_sim.track_files import load_track


def _add_drive_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("track", nargs="?", type=Path, help="track file (default: the demo track)")
    parser.add_argument("--route", type=Path, metavar="FILE", help="GPS route along the track")
    parser.add_argument("--no-colors", action="store_true", help="hide the cones' colours")
    parser.add_argument("--laps", type=int, default=1, metavar="N", help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the sensors' noise")
    add_out_argument(parser, "drive")


def _drive(options: argparse.Namespace) -> Outcome:
    simulation = Simulation(
        load_track(options.track, options.route),
        RunParameters(laps=options.laps, seed=options.seed),
        sensors=SensorParameters(scan_colors=not options.no_colors),
    )
    started = time.perf_counter()
    drive(simulation)
    return write_results(simulation, time.perf_counter() - started, options.out)


DRIVE = Command(_add_drive_arguments, _drive)
