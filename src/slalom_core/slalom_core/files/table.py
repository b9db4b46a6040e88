"""Delimited text, as programs, people and spreadsheets save it."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from slalom_core.arrays import Floats
from slalom_core.errors import InputError
from slalom_core.files.text import read_text

MAX_ROWS = 1_000_000

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_COMMENT_MARKS = ("#", "//", "%")
_DELIMITERS = ("\t", ";", "|", ",")  # the comma is last, as it may be a decimal mark


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]  # lower case, with underscores between words; empty if the file has none
    rows: list[list[str]]  # all of one width
    lines: list[int]  # each row's line in the file
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def find(self, *names: str) -> int | None:
        """The column with the first of `names` that the header has."""
        for name in names:
            if self.header.count(name) > 1:
                raise InputError(f"has two columns named '{name}'; rename one", self.path)
            if name in self.header:
                return self.header.index(name)
        return None

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            found = f"its columns are {', '.join(self.header)}" if self.header else "add a header"
            raise InputError(f"has no column named {' or '.join(names)}; {found}", self.path)
        return column

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> Floats:
        """A column of finite numbers."""
        values = np.empty(len(self.rows))
        for index, cell in enumerate(self.texts(column)):
            value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
            if not math.isfinite(value):
                raise self._refuse(index, column, "which is not a finite number")
            if "," in cell and not self._has_decimal_commas:
                raise self._refuse(index, column, "where the comma is ambiguous; write a point")
            values[index] = value
        return values

    @cached_property
    def _has_decimal_commas(self) -> bool:
        """Beside decimal points, a comma may separate thousands."""
        return not any("." in cell and _NUMBER.fullmatch(cell) for row in self.rows for cell in row)

    def _refuse(self, index: int, column: int, why: str) -> InputError:
        name = f"'{self.header[column]}'" if self.header else column + 1
        cell = self.rows[index][column][:40]
        return InputError(f"column {name} holds {cell!r}, {why}", self.path, self.lines[index])


def read_table(path: Path | str) -> Table:
    """Read a table with numbers in it. Titles, comments and empty rows are passed over."""
    path = Path(path)
    text = read_text(path)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows", path)
    numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    content = [(n, line) for n, line in numbered if not _is_comment(line)]
    delimiter = _find_delimiter([line for _, line in content])
    rows = [(n, cells) for n, line in content if any(cells := _split(line, delimiter, path, n))]

    first = next((i for i, (_, cells) in enumerate(rows) if _count_numbers(cells) >= 2), None)
    if first is None:
        raise InputError("has no row with numbers in two columns; a CSV table is needed", path)
    above, data = rows[:first], rows[first:]
    header = _find_header(above, len(data[0][1]), path)
    comments = [(n, line) for n, line in numbered if n < data[0][0] and _is_comment(line)]
    if not header and comments:  # numpy and `rostopic echo -p` write the header as a comment
        number, line = comments[-1]
        cells = _split(line.strip().lstrip("#/% "), delimiter, path, number)
        header = cells if len(cells) == len(data[0][1]) else []

    width = len(header or data[0][1])
    for number, cells in data:
        if any(cells[width:]) or len(cells) < len(_without_empty_tail(header or data[0][1])):
            raise InputError(f"has {len(cells)} columns where {width} are expected", path, number)
    return Table(
        path,
        [re.sub(r"[\W_]+", "_", name.lower()).strip("_") for name in header],
        [(cells + [""] * width)[:width] for _, cells in data],
        [number for number, _ in data],
        delimiter,
    )


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT_MARKS) and not line.lstrip().startswith("#N/A")


def _find_delimiter(lines: list[str]) -> str:
    sample = [line.strip(" ") for line in lines[-200:]]
    for delimiter in _DELIMITERS:
        if 2 * sum(delimiter in line for line in sample) >= len(sample):
            return delimiter
    return " "


def _split(line: str, delimiter: str, path: Path, number: int) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    elif '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(str(error), path, number) from None
    return [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in cells]


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _without_empty_tail(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _find_header(above: list[tuple[int, list[str]]], width: int, path: Path) -> list[str]:
    """The one row above the data that fills most of its width. Shorter rows are titles."""
    wide = [(n, cells) for n, cells in above if sum(map(bool, cells)) > max(1, width / 2)]
    for number, cells in wide:
        if _count_numbers(cells) and len(cells) == width:
            raise InputError("is neither a header nor a whole row of numbers", path, number)
    if len(wide) > 1 and len(wide[-2][1]) == len(wide[-1][1]):
        raise InputError("is a second header or a broken row; remove it", path, wide[-1][0])
    return wide[-1][1] if wide else []
