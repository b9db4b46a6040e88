"""The `slalom` command. It only dispatches, and imports just the subcommand that runs."""

from __future__ import annotations

import pkgutil
import sys
from collections.abc import Sequence

from slalom_core import VERSION
from slalom_core.command import GOOD, UNUSABLE_INPUT, Command

USAGE = "usage: slalom COMMAND [--help] [--json] ...\n       slalom --version"
SUBCOMMANDS = {
    "drive": ("slalom_sim.cli:DRIVE", "Drive a simulated car round a cone track."),
    "route": ("slalom_localization.cli:ROUTE", "Read a route file into local metres."),
    "replay": ("slalom_driving.cli:REPLAY", "Localise and plan from a recorded bag."),
    "camera": ("slalom_orbbec.cli:CAMERA", "Print an Orbbec camera's frames."),
    "check urdf": ("slalom_frames.cli:CHECK_URDF", "Find frame mistakes in a URDF or xacro file."),
    "check tf": ("slalom_frames.cli:CHECK_TF", "Find mistakes in a live or recorded TF tree."),
    "calibrate stereo": ("slalom_calibration.cli:STEREO", "Calibrate a pair of cameras."),
    "calibrate mono": ("slalom_calibration.cli:MONO", "Calibrate one camera."),
    "calibrate board": ("slalom_calibration.cli:BOARD", "Draw a calibration board to print."),
    "calibrate hand-eye": (
        "slalom_calibration.hand_eye.cli:HAND_EYE",
        "Find where a camera is, relative to an arm.",
    ),
    "calibrate mount": (
        "slalom_calibration.mount.cli:MOUNT",
        "Find a lidar's mount and time offset from a recorded drive.",
    ),
    "calibrate validate": (
        "slalom_calibration.hand_eye.using.cli:VALIDATE",
        "Check a calibrated workcell on fresh points.",
    ),
}


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        print(f"slalom {VERSION}")
        return GOOD
    for name, (location, description) in SUBCOMMANDS.items():
        length = len(name.split())
        if words[:length] == name.split():
            command: Command = pkgutil.resolve_name(location)
            return command.main(f"slalom {name}", description, words[length:])

    lines = [f"  {name:<20}{description}" for name, (_, description) in SUBCOMMANDS.items()]
    usage = "\n".join([USAGE, "", *lines])
    if words[-1:] in (["-h"], ["--help"]):
        print(usage)
        return GOOD
    problem = f"'{' '.join(words[:2])}' is not a command" if words else "a command is needed"
    print(f"slalom: {problem}\n{usage}", file=sys.stderr)
    return UNUSABLE_INPUT
