"""YAML that cannot run code, nest without end, expand without bound or hide a repeated key."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from slalom_core.errors import InputError
from slalom_core.files.collector import collector_paused
from slalom_core.files.text import read_text

MAX_YAML_BYTES = 16 * 2**20
MAX_DEPTH = 64
MAX_VALUES = 1_000_000  # with every alias written out

_TAG = "tag:yaml.org,2002:"
# Numbers as YAML 1.2 and people read them. PyYAML alone has 010 as 8, 1:30 as 90 and 1e-3 as text.
_NUMBERS = {
    f"{_TAG}int": re.compile(r"[-+]?([0-9]{1,100}|0x[0-9a-fA-F]{1,100})$"),
    f"{_TAG}float": re.compile(
        r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|\.(inf|Inf|INF))$|\.(nan|NaN|NAN)$"
    ),
}
_NUMBER_STARTS = list("+-.0123456789")
_PASTED_SPACE = re.compile("(?<=[:-])\N{NO-BREAK SPACE}")

if TYPE_CHECKING:
    _FastLoader = yaml.SafeLoader
else:
    _FastLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Mapping(dict[Any, Any]):
    __slots__ = ("lines", "start")
    lines: dict[Any, int]
    start: int


class _Loader(_FastLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        start: [entry for entry in entries if entry[0] not in _NUMBERS]
        for start, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        return int(node.value, 16 if "x" in node.value else 10)

    def construct_located_mapping(self, node: yaml.MappingNode) -> Iterator[_Mapping]:
        mapping = _Mapping()
        mapping.start, mapping.lines = node.start_mark.line + 1, {}
        yield mapping
        mapping.update(self.construct_mapping(node))
        for key, _ in node.value:
            mapping.lines[self.construct_object(key)] = key.start_mark.line + 1


class _Dumper(yaml.SafeDumper):
    """Quotes the text that either our reader or plain PyYAML would take for a number."""


_Loader.add_constructor(f"{_TAG}int", _Loader.construct_integer)
_Loader.add_constructor(f"{_TAG}map", _Loader.construct_located_mapping)
for _kind in (_Loader, _Dumper):
    for _tag, _pattern in _NUMBERS.items():
        _kind.add_implicit_resolver(_tag, _pattern, _NUMBER_STARTS)
yaml.SafeDumper.add_representer(_Mapping, yaml.SafeDumper.represent_dict)


def read_yaml(path: Path | str) -> Any:
    return parse_yaml(read_text(path, MAX_YAML_BYTES), path)


def parse_yaml(text: str, path: Path | str) -> Any:
    """`path` is for the errors."""
    text = _PASTED_SPACE.sub(" ", text)
    try:
        _check_structure(text, path)
        with collector_paused():
            return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        faulty = "".join(text.split("\n")[line - 1 : line]) if line else ""
        cause = f"{error.problem}, in {faulty.strip()[:60]!r}" if faulty else error.problem
        if re.match(" *\t", faulty):
            cause = "it is indented with a tab; use spaces"
        raise InputError(f"is not valid YAML: {cause}", path, line) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        # PyYAML lets out whatever converting a tagged value, such as `!!bool maybe`, raises.
        raise InputError(f"is not valid YAML: {error}", path) from None


def dump_yaml(content: Any) -> str:
    return yaml.dump(
        content, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def line_of(mapping: object, key: object = None) -> int | None:
    """The line of a key, or else of the mapping, in what `read_yaml` returned."""
    return mapping.lines.get(key, mapping.start) if isinstance(mapping, _Mapping) else None


def yaml_number(value: object, name: str, path: Path | str, line: int | None = None) -> float:
    """A finite number, which may be in quotes. `name`, `path` and `line` are for the error."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with contextlib.suppress(ValueError):
            if math.isfinite(number := float(value)):
                return number
    found = "has no value" if value is None else f"is {str(value)[:40]!r}"
    raise InputError(f"{name} {found}; a finite number is needed", path, line)


class _Collection:
    """A list or mapping that has been opened, and how much had been seen by then."""

    def __init__(self, event: yaml.CollectionStartEvent, values_before: int) -> None:
        self.anchor, self.values_before = event.anchor, values_before
        self._keys: set[str] | None = set() if isinstance(event, yaml.MappingStartEvent) else None
        self._next_is_key = True

    def repeats_key(self, child: yaml.NodeEvent) -> bool:
        is_key, self._next_is_key = self._next_is_key, not self._next_is_key
        if self._keys is None or not is_key or not isinstance(child, yaml.ScalarEvent):
            return False
        is_repeated = child.value in self._keys and child.value != "<<"
        self._keys.add(child.value)
        return is_repeated


def _check_structure(text: str, path: Path | str) -> None:
    """Walk the parser's events, which costs no memory, before anything is built."""
    count = 0
    anchor_sizes: dict[str | None, int] = {}
    opened: list[_Collection] = []
    for event in yaml.parse(text, _Loader):
        line = event.start_mark.line + 1 if event.start_mark else None
        if opened and isinstance(event, yaml.NodeEvent) and opened[-1].repeats_key(event):
            key = getattr(event, "value", "")
            raise InputError(f"repeats the key '{key[:40]}'; keep one", path, line)
        if isinstance(event, yaml.CollectionEndEvent):
            closed = opened.pop()
            anchor_sizes[closed.anchor] = count - closed.values_before
            continue
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append(_Collection(event, count))
            anchor_sizes[event.anchor] = MAX_VALUES  # for an alias inside its own anchor
        count += anchor_sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MAX_DEPTH:
            raise InputError(f"nests deeper than the limit of {MAX_DEPTH}", path, line)
        if count > MAX_VALUES:
            raise InputError(f"expands past the limit of {MAX_VALUES:,} values", path, line)
