"""`slalom check urdf` and `slalom check tf`."""

from __future__ import annotations

import argparse
import sys
from itertools import zip_longest
from pathlib import Path

from slalom_core import InputError, suggest
from slalom_core.command import Command, Outcome
from slalom_frames.findings import Finding, active_rules
from slalom_frames.rules import RULE_SETS
from slalom_frames.tf.check import check_tf
from slalom_frames.tf.drawing import describe_edges, draw_tree
from slalom_frames.tf.recording import Recording, read_bag
from slalom_frames.urdf.check import check_urdf, read_urdf

MAX_DURATION_S = 3600


def _add_rule_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rules",
        choices=RULE_SETS,
        default="rep",
        help="check against REP 103 and 105, or add NVIDIA Isaac's rules (default: %(default)s)",
    )
    parser.add_argument(
        "--ignore",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        metavar="RULE[,RULE]",
        help="turn off these rules; a finding ends with its rule in brackets",
    )
    parser.add_argument(
        "--arg",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="pass an argument to xacro",
    )


def _add_urdf_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom check urdf my_car.urdf --rules isaac"
    parser.add_argument("file", type=Path, help="the URDF or xacro file to check")
    parser.add_argument(
        "assignments", nargs="*", metavar="NAME:=VALUE", help="arguments to pass to xacro"
    )
    parser.add_argument(
        "--sensors",
        type=Path,
        metavar="FILE",
        help="require these sensors: a text or YAML file of their names, or a nominal URDF",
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
    return _outcome(findings, options.rules)


def _add_tf_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom check tf my_bag --urdf my_car.urdf"
    parser.add_argument(
        "bag",
        nargs="?",
        type=Path,
        help="a ROS 2 or ROS 1 bag (default: listen to the running robot)",
    )
    parser.add_argument(
        "--urdf", type=Path, metavar="FILE", help="also check that TF agrees with this URDF"
    )
    parser.add_argument(
        "--duration",
        type=float,
        default=4.0,
        metavar="SECONDS",
        help="how long to listen to a running robot (default: %(default)s)",
    )
    parser.add_argument(
        "--namespace", metavar="NAME", help="check only the tree on NAME/tf (default: every tree)"
    )
    _add_rule_arguments(parser)


def _check_tf(options: argparse.Namespace) -> Outcome:
    active_rules(options.rules, options.ignore)  # refuses a misspelt rule before the wait
    urdf = read_urdf(options.urdf, _xacro_arguments(options.arg)) if options.urdf else None
    recordings = read_bag(options.bag) if options.bag else _listen(options.duration)
    if options.namespace is not None:
        trees = {recording.namespace or "/": recording for recording in recordings}
        if (name := "/" + options.namespace.strip("/")) not in trees:
            raise InputError(f"there is no TF in the namespace '{name}'; {suggest(name, trees)}")
        recordings = [trees[name]]
    findings = [
        finding
        for recording in recordings
        for finding in check_tf(recording, options.rules, urdf=urdf, ignore=options.ignore)
    ]
    outcome = _outcome(findings, options.rules)
    edges = [edge for recording in recordings for edge in describe_edges(recording)]
    text = "\n\n".join([*map(draw_tree, recordings), outcome.text])
    warnings = list(recordings[0].warnings)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return Outcome({**outcome.result, "edges": edges, "warnings": warnings}, text, outcome.passed)


def _listen(seconds: float) -> list[Recording]:
    if not 0 < seconds <= MAX_DURATION_S:
        raise InputError(f"--duration must be above 0, and at most {MAX_DURATION_S} s")
    try:
        from slalom_frames.nodes.listener import listen
    except ImportError as error:
        raise InputError(f"listening needs ROS 2 ({error}); source it, or give a bag") from None
    return listen(seconds)


def _outcome(findings: list[Finding], rules: str) -> Outcome:
    return Outcome(
        {"findings": [finding.as_dict() for finding in findings]},
        _describe(findings, rules),
        passed=not any(finding.is_error for finding in findings),
    )


def _xacro_arguments(assignments: list[str]) -> dict[str, str]:
    for assignment in assignments:
        if ":=" not in assignment:
            raise InputError(f"'{assignment}' is not a xacro argument; write NAME:=VALUE")
    return dict(assignment.split(":=", 1) for assignment in assignments)


def _describe(findings: list[Finding], rules: str) -> str:
    lines = []
    for finding, following in zip_longest(findings, findings[1:]):
        place = "".join(f"{part}:" for part in (finding.path, finding.line) if part)
        lines.append(f"{place} {finding.severity}: {finding.message} [{finding.rule}]".lstrip())
        if following is None or following.rule != finding.rule:
            lines.append(f"    {finding.remedy}")
    errors = sum(finding.is_error for finding in findings)
    counts = {"error": errors, "warning": len(findings) - errors}
    total = " and ".join(f"{n} {word}{'s' if n > 1 else ''}" for word, n in counts.items() if n)
    return "\n".join([*lines, f"{total or 'No findings'} under the {rules} rules."])


CHECK_URDF = Command(_add_urdf_arguments, _check_urdf)
CHECK_TF = Command(_add_tf_arguments, _check_tf)
