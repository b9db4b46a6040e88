"""`slalom check urdf` and `slalom check tf`."""

from __future__ import annotations

import argparse
from pathlib import Path

from slalom_core import InputError
from slalom_core.command import Command, Outcome
from slalom_frames.findings import Finding
from slalom_frames.rules import RULE_SETS
from slalom_frames.urdf.check import check_urdf


def _add_rule_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rules",
        choices=RULE_SETS,
        default="rep",
        help="rep is REP 103 and 105; isaac adds NVIDIA Isaac's rules (default: %(default)s)",
    )
    parser.add_argument(
        "--ignore",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        metavar="RULE[,RULE]",
        help="turn rules off",
    )
    parser.add_argument(
        "--arg", action="append", default=[], metavar="NAME:=VALUE", help="a xacro argument"
    )


def _add_urdf_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="URDF or xacro file")
    parser.add_argument("assignments", nargs="*", metavar="NAME:=VALUE", help="xacro arguments")
    parser.add_argument(
        "--sensors", type=Path, metavar="FILE", help="list of sensor names, or a nominal URDF"
    )
    _add_rule_arguments(parser)


def _check_urdf(options: argparse.Namespace) -> Outcome:
    findings = check_urdf(
        options.file,
        options.rules,
        sensors=options.sensors,
        ignore=options.ignore,
        arguments=_xacro_arguments(options.assignments + options.arg),
    )
    return Outcome(
        {"findings": [finding.as_dict() for finding in findings]},
        _describe(findings, options.rules),
        passed=not any(finding.is_error for finding in findings),
    )


def _xacro_arguments(assignments: list[str]) -> dict[str, str]:
    for assignment in assignments:
        if ":=" not in assignment:
            raise InputError(f"'{assignment}' is not a xacro argument; write NAME:=VALUE")
    return dict(assignment.split(":=", 1) for assignment in assignments)


def _describe(findings: list[Finding], rules: str) -> str:
    lines = []
    for finding in findings:
        place = "".join(f"{part}:" for part in (finding.path, finding.line) if part)
        lines.append(f"{place} {finding.severity}: {finding.message} [{finding.rule}]".lstrip())
        lines.append(f"    {finding.remedy}")
    errors = sum(finding.is_error for finding in findings)
    counts = {"error": errors, "warning": len(findings) - errors}
    total = " and ".join(f"{n} {word}{'s' * (n > 1)}" for word, n in counts.items() if n)
    return "\n".join([*lines, f"{total or 'No findings'} under the {rules} rules."])


CHECK_URDF = Command(_add_urdf_arguments, _check_urdf)
