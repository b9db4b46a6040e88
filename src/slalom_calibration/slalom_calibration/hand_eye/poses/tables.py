"""A pose file or a folder of them, as a table with one row for each pose."""

from __future__ import annotations

import io
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from slalom_calibration.hand_eye.poses.rotations import are_rotations
from slalom_calibration.hand_eye.samples import MAX_COORDINATE, MAX_SAMPLES
from slalom_calibration.imaging.images import natural_order
from slalom_core import InputError
from slalom_core.files import Table, read_bytes, read_table, read_text

MAX_BYTES = 16 * 2**20  # over a kilobyte for each of the most samples
SUFFIXES = (".txt", ".csv", ".npy")  # of a folder's files
MATRIX_WIDTH = 4

# A number that is no part of a word, so neither `float64` nor `E1` has one.
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)(?![\w.])", re.I)
_BRACKETED = re.compile(r"[\[({]\s*(?:[-+]?[\d.][-+\d.e]*[\s,\]\[;]+){3}", re.I)
_NUMPY_SCALAR = re.compile(r"np\.float\d+\(([^()]*)\)")
_INNERMOST = re.compile(r"[\[(][^\[\]()]*[\])]")


def read_pose_table(path: Path) -> tuple[Table, list[str]]:
    """The table, and how a person finds each of its rows."""
    if path.is_dir():
        table = _read_folder(path)
        labels = table.texts(0)
    elif path.suffix.lower() == ".npy":
        table = _read_array(path)
        labels = [f"pose {number}" for number in table.lines]
    else:
        table = _join_matrix_rows(_read_rows(path))
        labels = [f"line {line}" for line in table.lines]
    if len(table.rows) > MAX_SAMPLES:
        raise InputError(f"has more than the limit of {MAX_SAMPLES:,} poses", path)
    return table, labels


def _read_rows(path: Path) -> Table:
    text = read_text(path, MAX_BYTES).replace("\N{MINUS SIGN}", "-")
    text = _NUMPY_SCALAR.sub(r"\1", re.sub(r"(#|//).*", "", text))
    if _BRACKETED.search(text) and (rows := _printed_rows(text)):
        return _as_table(rows, path)
    try:
        return read_table(path)
    except InputError:
        rows = _printed_rows(text)  # matrices, with a title above each?
        if not rows or _usual_width(rows) != MATRIX_WIDTH:
            raise
    return _as_table(rows, path)


def _printed_rows(text: str) -> list[tuple[int, list[str]]]:
    """Each innermost list, or else each line, that has three numbers or more, with its line."""
    rows, line, position = [], 1, 0
    for found in _INNERMOST.finditer(text):
        line, position = line + text.count("\n", position, found.start()), found.start()
        rows.append((line, _NUMBER.findall(found[0])))
    by_line = [(line, _NUMBER.findall(each)) for line, each in enumerate(text.split("\n"), 1)]
    # OpenCV and MATLAB print a whole matrix within one pair of brackets, which is one row here.
    lists, lines = ([row for row in each if len(row[1]) >= 3] for each in (rows, by_line))
    if lists and _usual_width(lists) >= MATRIX_WIDTH and 3 not in (len(n) for _, n in lists):
        return lists
    return lines


def _usual_width(rows: list[tuple[int, list[str]]]) -> int:
    return Counter(len(numbers) for _, numbers in rows).most_common(1)[0][0]


def _as_table(rows: list[tuple[int, list[str]]], path: Path) -> Table:
    width = _usual_width(rows)
    for line, numbers in rows:
        if len(numbers) != width:
            raise InputError(f"has {len(numbers)} numbers where the rest have {width}", path, line)
    return Table(path, [], [numbers for _, numbers in rows], [line for line, _ in rows], ",")


def _join_matrix_rows(table: Table) -> Table:
    """Rows of four numbers are the rows of matrices, and rows of three the columns of a 3x4."""
    if table.width not in (3, MATRIX_WIDTH):
        return table
    numbers = np.column_stack([table.numbers(column) for column in range(table.width)])
    first = numbers[:4].clip(-MAX_COORDINATE, MAX_COORDINATE)
    if table.width == 3 and not (len(first) == 4 and are_rotations(first[:3].reshape(1, 9))[0]):
        return table
    has_four_rows = table.width == 3 or (
        len(first) == 4 and any(np.allclose(each[3], [0, 0, 0, 1]) for each in (first, first.T))
    )
    height = 4 if has_four_rows else 3
    if len(numbers) % height:
        raise InputError(
            f"has {len(numbers)} rows of {table.width} numbers, which are not whole "
            f"{height}x{table.width} matrices; a row is missing, or the file is cut short",
            table.path,
        )
    starts = range(0, len(numbers), height)
    rows = [[cell for row in table.rows[at : at + height] for cell in row] for at in starts]
    return replace(table, header=[], rows=rows, lines=table.lines[::height], ends_mid_line=False)


def _read_array(path: Path) -> Table:
    data = read_bytes(path, MAX_BYTES)
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False).astype(float)
        poses = array.reshape(1 if array.ndim == 1 else len(array), -1)
    except (ValueError, TypeError, EOFError, AttributeError, MemoryError):
        raise InputError("is not a NumPy array of numbers, or is cut short", path) from None
    rows = [[f"{value:.17e}" for value in pose] for pose in poses]
    table = _join_matrix_rows(Table(path, [], rows, list(range(1, len(rows) + 1)), ","))
    return replace(table, lines=list(range(1, len(table.rows) + 1)))


def _read_folder(folder: Path) -> Table:
    """One pose in each file. The file's name is the first column."""
    files = [f for f in folder.glob("[!.]*") if f.suffix.lower() in SUFFIXES and f.is_file()]
    if not files:
        raise InputError(f"holds no pose files ({', '.join(SUFFIXES)})", folder)
    rows: list[list[str]] = []
    for file in sorted(files, key=natural_order):
        table, _ = read_pose_table(file)
        if len(table.rows) > 1:
            raise InputError(f"has {len(table.rows)} poses, where a folder's files have one", file)
        if not rows:
            header = ["file", *table.header] if table.header else []
        elif table.width != len(rows[0]) - 1:
            cause = f"has {table.width} numbers where {rows[0][0]} has {len(rows[0]) - 1}"
            raise InputError(cause, file)
        rows.append([file.name, *table.rows[0]])
    return Table(folder, header, rows, list(range(1, len(rows) + 1)), ",")
