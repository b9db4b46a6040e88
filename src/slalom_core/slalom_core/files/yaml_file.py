"""YAML that cannot run code, nest without end or expand without bound."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from slalom_core.errors import InputError
from slalom_core.files.text import read_text

MAX_YAML_BYTES = 16 * 2**20
MAX_DEPTH = 64
MAX_VALUES = 2_000_000  # with every alias written out

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(path: Path | str) -> Any:
    text = read_text(path, MAX_YAML_BYTES)
    try:
        _check_size(text, path)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError(f"is not valid YAML: {error.problem}", path, line) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"is not valid YAML: {error}", path) from None


def _check_size(text: str, path: Path | str) -> None:
    count = 0
    anchor_sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = open_collections.pop()
            anchor_sizes[anchor] = count - start
        count += anchor_sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        line = event.start_mark.line + 1 if event.start_mark else None
        if len(open_collections) > MAX_DEPTH:
            raise InputError(f"nests deeper than the limit of {MAX_DEPTH}", path, line)
        if count > MAX_VALUES:
            raise InputError(f"expands past the limit of {MAX_VALUES:,} values", path, line)
