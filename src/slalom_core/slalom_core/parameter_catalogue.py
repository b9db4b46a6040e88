"""Every node's parameters, for code that cannot import the nodes.

A parameter file is shared by all nodes, so telling a misspelt name from another node's takes the
whole list, also where there is no ROS. `make docs` writes it from the nodes' declarations.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from slalom_core.parameters import Specification

CATALOGUE_FILE = Path(__file__).with_name("parameter_catalogue.jsonl")
ROS_PREFIXES = ("use_sim_time", "start_type_description_service", "qos_overrides.")  # ROS's own


@cache
def catalogue() -> dict[str, dict[str, Specification]]:
    """By node name, then by parameter name. The meanings are left out."""
    nodes: dict[str, dict[str, Specification]] = {}
    for line in CATALOGUE_FILE.read_text(encoding="utf-8").splitlines():
        node, name, default, unit, low, high, choices = json.loads(line)
        nodes.setdefault(node, {})[name] = Specification(
            default=tuple(default) if isinstance(default, list) else default,
            meaning="",
            unit=unit,
            low=-math.inf if low is None else low,
            high=math.inf if high is None else high,
            choices=tuple(choices),
        )
    return nodes


def known_names() -> set[str]:
    return {name for parameters in catalogue().values() for name in parameters}


def catalogue_text(entries: Iterable[tuple[str, str, Specification]]) -> str:
    """The file's contents, from each node's name with a parameter's name and specification."""
    lines = set()
    for node, name, spec in entries:
        limits = [limit if math.isfinite(limit) else None for limit in (spec.low, spec.high)]
        row = [node, name, spec.default, spec.unit, *limits, spec.choices]
        lines.add(json.dumps(row, ensure_ascii=False) + "\n")
    return "".join(sorted(lines))
