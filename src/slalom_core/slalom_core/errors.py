"""The one error that users are meant to read."""

from __future__ import annotations

import difflib
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Unusable input. The message names the place, the cause and, where it can, the remedy."""

    def __init__(
        self, message: str, path: Path | str | None = None, line: int | None = None
    ) -> None:
        place = "" if path is None else f"{path}: " if line is None else f"{path}, line {line}: "
        super().__init__(place + message)


def suggest(name: str, valid: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one, or else all of them."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(name, names, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(names)}"


def pip_command(requirement: str) -> str:
    """A remedy for a missing Python package: the command that installs it for this interpreter."""
    command = f"{shlex.quote(sys.executable or 'python3')} -m pip install"
    if sys.prefix != sys.base_prefix:  # a virtual environment
        return f"{command} {requirement}"
    # From Ubuntu 23.04 pip refuses the system's Python, which ROS uses, unless this is set.
    # Older pips ignore the variable, though they would refuse the option of the same name.
    return f"PIP_BREAK_SYSTEM_PACKAGES=1 {command} --user {requirement}"
