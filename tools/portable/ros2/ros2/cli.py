"""The command line."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

from ament_index_python import get_package_share_directory

from ros2.launch_file import LaunchFileReader
from ros2.substitutions import NotCoveredError, find_executable
from ros2.supervisor import supervise

USAGE = """This is Slalom's stand-in for ros2. It covers only:
  ros2 run PACKAGE EXECUTABLE [ARGUMENT ...]
  ros2 launch PACKAGE FILE.launch.xml [NAME:=VALUE ...]"""


def launch(package: str, name: str, assignments: list[str]) -> None:
    found = list(Path(get_package_share_directory(package)).rglob(name))
    if len(found) != 1:
        raise NotCoveredError(f"package '{package}' has {len(found)} files named '{name}'")
    variables = {}
    for assignment in assignments:
        key, _, value = assignment.partition(":=")
        if not key or not value:
            raise NotCoveredError(f"malformed launch argument '{assignment}'; write NAME:=VALUE")
        variables[key] = value
    with tempfile.TemporaryDirectory() as scratch:
        reader = LaunchFileReader(variables, Path(scratch))
        reader.include(found[0])
        supervise(reader.processes)


def main() -> int:
    try:
        match sys.argv[1:]:
            case ["run", package, name, *arguments]:
                executable = find_executable(package, name)
                os.execv(executable, [executable, *arguments])
            case ["launch", package, name, *assignments]:
                launch(package, name, assignments)
            case _:
                raise NotCoveredError(USAGE)
    except (NotCoveredError, KeyError, OSError) as error:
        print(f"ros2: {error}", file=sys.stderr)
        return 1
    return 0
