"""A table of text cells, and its columns as numbers."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from slalom_core.arrays import Floats
from slalom_core.errors import InputError

NUMBER = re.compile(r"[-+]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
NO_VALUE = frozenset({"", "nan", "-nan", "n/a", "na", "#n/a", "null", "none"})

_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMALS = re.compile(r"[-+]?\d*[.,]?(\d*)")
_ROWS_THAT_SET_A_PATTERN = 3


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]  # as `column_name` spells them; empty if the file has none
    rows: list[list[str]]  # all of one width
    lines: list[int]  # each row's line in the file
    delimiter: str
    header_is_doubtful: bool = False  # a comment or a title with a word for each column
    ends_mid_line: bool = False  # no line break follows the last cell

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

    def label(self, column: int) -> str:
        """How a message refers to a column: by name, or else by its place from 1."""
        return f"'{self.header[column]}'" if any(self.header[column:][:1]) else str(column + 1)

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int, allow_missing: bool = False) -> Floats:
        """A column of finite numbers. With `allow_missing`, a cell with no value gives NaN."""
        cells = self.texts(column)
        values = np.full(len(cells), math.nan)
        for index, cell in enumerate(cells):
            value = float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan
            if not math.isfinite(value):
                if allow_missing and cell.lower() in NO_VALUE:
                    continue
                raise self._refuse(index, column, "which is not a finite number")
            if _MAYBE_THOUSANDS.fullmatch(cell) and cell[-4] != self._decimal_mark:
                why = f"where '{cell[-4]}' may mark thousands or decimals; write it as 1234.5 is"
                raise self._refuse(index, column, why)
            values[index] = value
        if self.ends_mid_line and column == self.width - 1 and _last_is_cut(cells):
            why = "so the file looks cut short; if that is the whole value, add a line break"
            raise self._refuse(len(cells) - 1, column, why)
        return values

    @cached_property
    def _decimal_mark(self) -> str:
        """What the cells that can be read only one way use; empty if they disagree."""
        marks = {
            "," if "," in cell else "."
            for row in self.rows
            for cell in row
            if ("," in cell or "." in cell)
            and not _MAYBE_THOUSANDS.fullmatch(cell)
            and NUMBER.fullmatch(cell)
        }
        if marks:
            return marks.pop() if len(marks) == 1 else ""
        has_commas = any("," in cell and NUMBER.fullmatch(cell) for r in self.rows for cell in r)
        return "," if has_commas and self.delimiter == ";" else "."

    def _refuse(self, index: int, column: int, why: str) -> InputError:
        cell = self.rows[index][column][:40]
        message = f"column {self.label(column)} holds {cell!r}, {why}"
        return InputError(message, self.path, self.lines[index])


def column_name(text: str) -> str:
    """Lower case, with underscores between words."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def _last_is_cut(cells: list[str]) -> bool:
    """Whether the last number has fewer decimals than its writer gave all the others."""
    matches = [_DECIMALS.fullmatch(cell) for cell in cells]
    decimals = [match[1] for match in matches if match]
    if not matches[-1] or len(decimals) <= _ROWS_THAT_SET_A_PATTERN:
        return False
    *others, last = decimals
    lengths = set(map(len, others))
    is_padded = len(lengths) == 1 and any(digits.endswith("0") for digits in others)
    # A writer that drops trailing zeros drops three of them once in a thousand numbers.
    return len(last) < min(lengths) - (0 if is_padded and min(lengths) > 2 else 2)
