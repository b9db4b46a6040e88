"""`make demo`: a race through the live nodes. `ros2 launch` hides a node's exit status."""

from __future__ import annotations

import argparse
import json
import os
import random
import subprocess
import sys
from pathlib import Path

from slalom_core import InputError
from slalom_sim import load_track

OUT = Path("out/demo")
RACE = Path(__file__).resolve().parent.parent / "config" / "race.yaml"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--track", type=Path)
    parser.add_argument("--route", type=Path)
    options = parser.parse_args()
    try:
        track = load_track(options.track, options.route)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2

    origin = track.origin
    arguments = {"out": OUT, "ref_lat": origin.ref_lat, "ref_lon": origin.ref_lon, **vars(options)}
    if track.closed and not options.route:  # a mission uses no route, and an open lane has no laps
        arguments["params_file"] = RACE
    summary = OUT / "summary.json"
    summary.unlink(missing_ok=True)
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(1, 40)))
    launch = ["ros2", "launch", "slalom_bringup", "sim.launch.xml"]
    launch += [f"{name}:={value}" for name, value in arguments.items() if value is not None]
    with subprocess.Popen(launch) as process:
        try:
            process.wait()
        except KeyboardInterrupt:  # the terminal has told the launch too
            process.wait()
    return 0 if summary.exists() and json.loads(summary.read_text())["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())
