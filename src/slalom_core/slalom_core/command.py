"""What every `slalom` subcommand shares: `--json`, `--out` and the exit status."""

from __future__ import annotations

import argparse
import contextlib
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slalom_core.errors import InputError
from slalom_core.files.writing import plain

GOOD, FAILED_CHECK, UNUSABLE_INPUT, INTERRUPTED = 0, 1, 2, 130


@dataclass(frozen=True)
class Outcome:
    result: Mapping[str, Any]  # what `--json` prints
    text: str  # what a person reads
    passed: bool = True


@dataclass(frozen=True)
class Command:
    add_arguments: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], Outcome]

    def main(self, name: str, description: str, arguments: Sequence[str]) -> int:
        parser = argparse.ArgumentParser(prog=name, description=description)
        self.add_arguments(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        options = parser.parse_args(arguments)
        try:
            with contextlib.redirect_stdout(sys.stderr):  # only the outcome goes to stdout
                outcome = self.run(options)
        except InputError as error:
            print(f"{name}: {error}", file=sys.stderr)
            if options.json:
                print(json.dumps({"error": str(error)}))
            return UNUSABLE_INPUT
        except KeyboardInterrupt:
            return INTERRUPTED
        print(json.dumps(plain(outcome.result)) if options.json else outcome.text)
        return GOOD if outcome.passed else FAILED_CHECK


def add_out_argument(parser: argparse.ArgumentParser, default_name: str) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out") / default_name,
        metavar="DIR",
        help="folder for the results (default: %(default)s)",
    )
