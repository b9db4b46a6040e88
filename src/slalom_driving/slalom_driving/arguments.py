"""The command-line arguments that `slalom drive` and `slalom replay` share."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from slalom_localization import Route, add_route_arguments


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--params-file", type=Path, metavar="YAML", help="the parameter file of your launch")
    add("--urdf", type=Path, metavar="FILE", help="the URDF or xacro file that places the sensors")
    add("--route", type=Path, metavar="FILE", help="GPS route along the track, for planning")
    add_route_arguments(parser)


def print_remarks(route: Route | None, path: Path | str | None) -> None:
    for remark in route.remarks if route else []:
        print(f"{path}: {remark}", file=sys.stderr)
