"""Files are written whole or not at all."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import math
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from slalom_core.errors import InputError


def write_file(path: Path | str, content: str | bytes) -> None:
    """Write beside the file, then rename over it. Makes the folder if need be."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_json(path: Path | str, content: Mapping[str, Any]) -> None:
    write_file(path, json.dumps(plain(content), indent=2) + "\n")


def write_yaml(path: Path | str, content: Mapping[str, Any]) -> None:
    text = yaml.safe_dump(
        plain(content), sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    write_file(path, text)


def write_csv(path: Path | str, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    write_file(path, text.getvalue())


def plain(value: Any) -> Any:
    """The same data in JSON's types. Numbers that are not finite become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
