"""Files are written whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import csv
import itertools
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from slalom_core.errors import InputError
from slalom_core.files.table import NUMBER
from slalom_core.files.yaml_file import dump_yaml

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextlib.contextmanager
def _replacing(path: Path | str) -> Iterator[BinaryIO]:
    """A file beside `path` that is renamed over it once whole. Makes the folder if need be."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.parent / f".slalom-{uuid.uuid4().hex}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError("cannot be written: it is a folder or a device; name a file", path)
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_file(path: Path | str, content: str | bytes) -> None:
    with _replacing(path) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)


def write_json(path: Path | str, content: Mapping[str, Any]) -> None:
    write_file(path, json.dumps(plain(content), indent=2) + "\n")


def write_yaml(path: Path | str, content: Mapping[str, Any]) -> None:
    write_file(path, dump_yaml(plain(content)))


def write_csv(path: Path | str, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Rows are written as they come. Text that a spreadsheet would run gets an apostrophe."""
    with _replacing(path) as file:
        writer = csv.writer(codecs.getwriter("utf-8")(file, "replace"), lineterminator="\n")
        writer.writerows(map(_inert, row) for row in itertools.chain([header], rows))


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    is_formula = cell.lstrip(" ").startswith(_FORMULA_STARTS) and not NUMBER.fullmatch(cell)
    return ("'" + cell if is_formula else cell).replace("\r", "\n")  # csv quotes only the latter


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
