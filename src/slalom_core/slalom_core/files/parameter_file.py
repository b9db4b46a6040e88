"""ROS 2 parameter files, read with no ROS and checked against every node's parameters."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from slalom_core.errors import InputError
from slalom_core.files.yaml_file import line_of, read_yaml
from slalom_core.parameter_catalogue import ROS_PREFIXES, catalogue, known_names
from slalom_core.parameters import Specification
from slalom_core.shared_parameters import Frames, Origin

SECTION_KEY = "ros__parameters"
SLIP_LIKENESS = 0.8  # of a name to a real one; a name less like may be meant for another program
SHARED_NAMES = {name for group in (Frames, Origin) for name, _ in group.specifications()}


class Entry(NamedTuple):
    nodes: str  # the section's full name, such as /** or /car/gps_imu_fusion
    name: str
    value: Any
    line: int | None

    def is_for_all(self, namespace: str | None = None) -> bool:
        """Whether its section has a wildcard in place of a node's name."""
        return self.applies_to("any_node", namespace)

    def applies_to(self, node: str, namespace: str | None = None) -> bool:
        """With no `namespace`, in whichever namespace the section names."""
        if namespace is None:
            return self.nodes.rpartition("/")[2] in (node, "*", "**")
        wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
        parts = [wildcards.get(part, f"/{re.escape(part)}") for part in self.nodes.split("/")[1:]]
        return bool(
            re.fullmatch("".join(parts), f"/{namespace.strip('/')}/{node}".replace("//", "/"))
        )


@dataclass(frozen=True)
class ParameterFile:
    """Every value in it is one that its nodes accept."""

    path: Path | None = None
    entries: tuple[Entry, ...] = ()

    @classmethod
    def read(cls, path: Path | str | None) -> ParameterFile:
        """Raises `InputError` for what ROS or a node would refuse, and for a misspelt name."""
        if path is None:
            return cls()
        file = cls(Path(path), tuple(_entries(read_yaml(path) or {}, "", Path(path))))
        for entry in file.entries:
            try:
                _check(entry)
            except InputError as error:
                raise InputError(str(error), path, entry.line) from None
        return file

    def own_entries(self, node: str, namespace: str | None = None) -> list[Entry]:
        """Those of the sections that name the node. Under a launch they override the wildcards."""
        reaching = (entry for entry in self.entries if entry.applies_to(node, namespace))
        return [entry for entry in reaching if not entry.is_for_all(namespace)]

    def without_effect(self, namespace: str | None = None) -> Iterator[InputError]:
        """A complaint for each entry that reaches a Slalom node, or names one, and does nothing."""
        for entry in self.entries:
            named = _nodes_reached(entry)
            if not named or entry.name.startswith(ROS_PREFIXES) or entry.name in SHARED_NAMES:
                continue
            owners = [node for node, names in catalogue().items() if entry.name in names]
            if not owners:
                nearest = difflib.get_close_matches(entry.name, known_names(), n=1, cutoff=0.0)
                problem = f"there is no parameter '{entry.name}'; the nearest is '{nearest[0]}'"
            elif not set(owners) & set(named):
                problem = f"'{entry.name}' is a parameter of {' and '.join(owners)}, not of "
                problem += f"{named[0]}; move it there, or under /**"
            elif not _nodes_reached(entry, namespace):
                problem = f"'{entry.nodes}' names no node in the namespace '{namespace}'; "
                problem += f"write /**/{entry.nodes.rpartition('/')[2]}"
            else:
                continue
            yield InputError(problem, self.path, entry.line)


def _entries(tree: Any, nodes: str, path: Path, line: int | None = None) -> Iterator[Entry]:
    if not isinstance(tree, dict):
        name = nodes.rpartition("/")[2]
        subject = f"'{name}' is not in a section" if name else "is not a ROS parameter file"
        raise InputError(
            f"{subject}; parameters go under `/**:`, then `{SECTION_KEY}:`", path, line
        )
    for key, inner in tree.items():
        if key == SECTION_KEY and not nodes:
            raise InputError(
                f"put `/**:` or a node's name above `{key}:`", path, line_of(tree, key)
            )
        if key == SECTION_KEY:
            yield from _parameters(inner, nodes, "", path, line_of(tree, key))
        elif _nearest(str(key), [SECTION_KEY]):
            problem = f"'{key}' must be '{SECTION_KEY}', with two underscores"
            raise InputError(problem, path, line_of(tree, key))
        else:
            yield from _entries(inner, f"{nodes}/{str(key).strip('/')}", path, line_of(tree, key))


def _parameters(
    tree: Any, nodes: str, prefix: str, path: Path, line: int | None
) -> Iterator[Entry]:
    if not isinstance(tree, dict):
        raise InputError(f"`{SECTION_KEY}:` must have `name: value` lines under it", path, line)
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _parameters(value, nodes, f"{prefix}{key}.", path, line_of(tree, key))
        else:
            yield Entry(nodes, f"{prefix}{key}", value, line_of(tree, key))


def _check(entry: Entry) -> None:
    if entry.value is None:
        raise InputError(f"parameter '{entry.name}' has no value")
    if isinstance(entry.value, list) and len({type(item) for item in entry.value}) > 1:
        raise InputError(f"ROS needs one type throughout the list '{entry.name}': write 0.0, not 0")
    reached = _nodes_reached(entry)
    if not reached:
        node = entry.nodes.rpartition("/")[2]
        if (nearest := _nearest(node, catalogue())) and entry.name in catalogue()[nearest]:
            raise InputError(f"there is no node '{node}'; did you mean '{nearest}'?")
    elif entry.name in known_names():
        _check_value(entry, [catalogue()[node] for node in reached])
    elif not entry.name.startswith(ROS_PREFIXES):
        last_part = entry.name.rpartition(".")[2]  # people group parameters under headings
        if nearest := _nearest(last_part, [*known_names(), "use_sim_time"]):
            raise InputError(f"there is no parameter '{entry.name}'; did you mean '{nearest}'?")


def _check_value(entry: Entry, nodes: list[Mapping[str, Specification]]) -> None:
    """Two nodes that never run together may allow one name different values: one must accept."""
    refusals = []
    for specification in (node[entry.name] for node in nodes if entry.name in node):
        try:
            specification.check(entry.name, entry.value)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return
    if refusals:
        raise refusals[0]


def _nodes_reached(entry: Entry, namespace: str | None = None) -> list[str]:
    return [node for node in catalogue() if entry.applies_to(node, namespace)]


def _nearest(name: str, valid: Collection[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name.lower(), valid, 1, SLIP_LIKENESS)), None)
