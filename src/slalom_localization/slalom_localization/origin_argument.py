"""The `--origin` option of the commands."""

from __future__ import annotations

import argparse
import re

from slalom_core import InputError, Origin


def add_origin_argument(parser: argparse.ArgumentParser, default_text: str) -> None:
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # so `-33.9,151.2` is not an option
    parser.add_argument(
        "--origin",
        metavar="LAT,LON[,ALT]",
        help=f"the origin of the local metres, in degrees (default: {default_text})",
    )


def read_origin_argument(options: argparse.Namespace) -> Origin | None:
    if options.origin is None:
        return None
    try:
        latitude, longitude, *height = map(float, options.origin.split(","))
        (altitude,) = height or [0.0]
    except ValueError:
        problem = f"--origin '{options.origin}' is not LAT,LON[,ALT], as in 48.1,11.6"
        raise InputError(problem) from None
    return Origin(latitude, longitude, altitude)
