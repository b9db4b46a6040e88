"""The `slalom` command. It only dispatches, and imports just the subcommand that runs."""

from __future__ import annotations

import pkgutil
import sys
from collections.abc import Sequence

from slalom_core.command import GOOD, UNUSABLE_INPUT, Command

SUBCOMMANDS = {
    "drive": ("slalom_sim.cli:DRIVE", "Drive a simulated car round a cone track."),
}


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for name, (location, description) in SUBCOMMANDS.items():
        length = len(name.split())
        if words[:length] == name.split():
            command: Command = pkgutil.resolve_name(location)
            return command.main(f"slalom {name}", description, words[length:])

    lines = [f"  {name:<20}{description}" for name, (_, description) in SUBCOMMANDS.items()]
    usage = "\n".join(["usage: slalom COMMAND [--help] [--json] ...", "", *lines])
    if words[-1:] in (["-h"], ["--help"]):
        print(usage)
        return GOOD
    problem = f"'{' '.join(words[:2])}' is not a command" if words else "a command is needed"
    print(f"slalom: {problem}\n{usage}", file=sys.stderr)
    return UNUSABLE_INPUT
