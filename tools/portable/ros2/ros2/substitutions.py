"""The `$(...)` substitutions of XML launch files."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

from ament_index_python import get_package_prefix, get_package_share_directory


class NotCoveredError(Exception):
    """Something that is wrong, or that only the real ROS 2 can do."""


def find_executable(package: str, name: str) -> str:
    try:
        path = Path(get_package_prefix(package), "lib", package, name)
    except KeyError:
        raise NotCoveredError(f"'{package}' is not part of the portable runtime") from None
    if not os.access(path, os.X_OK):
        raise NotCoveredError(f"package '{package}' has no executable '{name}'")
    return str(path)


def substitute(text: str, variables: Mapping[str, str], file: Path) -> str:
    """Expand innermost first. Results wait behind placeholders, so they are never parsed again."""
    results: list[str] = []

    def restore(part: str) -> str:
        return re.sub("\0(\\d+)\0", lambda match: results[int(match[1])], part)

    def expand(match: re.Match[str]) -> str:
        results.append(
            _evaluate([restore(word) for word in shlex.split(match[1])], variables, file)
        )
        return f"\0{len(results) - 1}\0"

    while "$(" in text:
        text, count = re.subn(r"\$\(([^()]*)\)", expand, text)
        if not count:
            raise NotCoveredError(f"{file}: cannot parse the substitution in '{text}'")
    return restore(text)


def _evaluate(words: list[str], variables: Mapping[str, str], file: Path) -> str:
    match words:
        case ["var", name] if name in variables:
            return variables[name]
        case ["env", name, default]:
            return os.environ.get(name, default)
        case ["dirname"]:
            return str(file.parent)
        case ["find-pkg-share", package]:
            return str(get_package_share_directory(package))
        case ["eval", expression]:
            return str(eval(expression, {}))
        case ["exec-in-pkg", name, package]:
            return find_executable(package, name)
        case ["command", command] | ["command", command, "warn"]:
            done = subprocess.run(shlex.split(command), capture_output=True, text=True)
            if done.returncode or (done.stderr and len(words) == 2):
                raise NotCoveredError(f"{file}: '{command}' failed: {done.stderr}")
            if done.stderr:
                print(f"[WARNING] [launch]: '{command}' printed: {done.stderr}", flush=True)
            return done.stdout
    raise NotCoveredError(f"{file}: $({' '.join(words)}) is undefined or not covered")
