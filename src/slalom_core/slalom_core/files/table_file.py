"""Delimited text, as programs, people and spreadsheets save it."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from slalom_core.errors import InputError
from slalom_core.files.table import NO_VALUE, NUMBER, Table, column_name
from slalom_core.files.text import read_text

MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000
MAX_LINE_LENGTH = 100_000
MAX_LINES_IN_A_CELL = 20

_SAMPLE_LINES = 200
# A spreadsheet's error values, such as #REF!, start like a comment but are cells of a row.
_COMMENT = re.compile(r"\s*(//|%|```|#(?!N/?[AV]\b|[A-Z/0]+[!?]|#+[,;\t]))")
_OPENING_QUOTE = re.compile(r'(^|[\t;|, ])"')
_TRAILING_COMMENT = re.compile(r"\s(#|//)\s")
_NUMBERED_NAME = re.compile(r"\s*#\d")
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(-|°|deg(rees?)?|rad|[cm]?m|m²|m\^?2|m/s|m?s|)[)\]]?", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path | str) -> Table:
    """Read a table with numbers in it. Titles, comments and empty rows are passed over."""
    return parse_table(read_text(path), path)


def parse_table(text: str, path: Path | str) -> Table:
    """`path` is for the errors."""
    path = Path(path)
    lines = _split_lines(text, path)
    records = list(_find_records(lines, path))
    delimiter = _find_delimiter([text for _, text in records[-_SAMPLE_LINES:]])
    rows = list(_split_rows(records, delimiter, path))
    first = _find_first_data_row(rows, path)
    above, data = rows[:first], rows[first:]

    header = _find_header(above, data[0], delimiter, path)
    doubtful = [] if header else _find_doubtful_header(lines, data[0], delimiter)
    header = header or doubtful
    data = [row for row in data if row.cells != header]  # a logger that appends repeats it
    if len(data) > 1 and _SUMMARY.fullmatch(data[-1].cells[0]):
        raise InputError("sums up the rows above it; remove it", path, data[-1].line)
    _fit_to_width(data, header or data[0].cells, path)
    if not NUMBER.fullmatch(data[0].cells[0]):
        _refuse_numbered_names(lines, len(data[0].cells), delimiter, path)
    return Table(
        path,
        [column_name(name) for name in header],
        [row.cells for row in data],
        [row.line for row in data],
        delimiter,
        header_is_doubtful=bool(doubtful),
        ends_mid_line=data[-1].line == len(lines) and lines[-1][-1] in "0123456789.,",
    )


def _split_lines(text: str, path: Path) -> list[str]:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows", path)
    if text.lstrip()[0] in "<{":
        raise InputError("is XML, HTML or JSON; a CSV table is needed", path)
    if sum(map(text.count, "\t;|")) + text.count(",") // 2 > MAX_CELLS:  # sure before splitting
        raise _too_many_cells(path)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            message = f"is longer than the limit of {MAX_LINE_LENGTH:,} characters"
            raise InputError(message, path, number)
    return lines


def _too_many_cells(path: Path) -> InputError:
    return InputError(f"has more than the limit of {MAX_CELLS:,} cells", path)


def _find_records(lines: list[str], path: Path) -> Iterator[tuple[int, str]]:
    """Each line that is no comment, with its number. A quoted cell may run over several."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if line.strip(" \t,;|") and not _COMMENT.match(line):
            if line.count('"') % 2 and _OPENING_QUOTE.search(line):
                line = _finish_quoted_cell(line, numbered, path, number)
            yield number, line


def _finish_quoted_cell(line: str, rest: Iterator[tuple[int, str]], path: Path, start: int) -> str:
    for _, more in itertools.islice(rest, MAX_LINES_IN_A_CELL):
        line += " " + more
        if more.count('"') % 2 and len(line) <= MAX_LINE_LENGTH:
            return line
    raise InputError("opens a quote that is not closed", path, start)


def _find_delimiter(lines: list[str]) -> str:
    """The one that splits the lines into numbers. A comma may also be a decimal mark."""
    sample = [line for line in lines if re.search(r"\d", line)]
    for mark in ";|":  # or the spaces in `1 234 567;7 654 321` would be taken to separate numbers
        if sample and all(re.search(rf"\d[{mark}][-+]?\d", line) for line in sample):
            return mark
    share_of_numbers = {}
    for delimiter in "\t;|, ":
        rows = [_split(line, delimiter) for line in sample]
        counts = [_count_numbers(cells) for cells in rows]
        if sample and 2 * sum(count >= 2 for count in counts) >= len(sample):
            if delimiter not in ", ":
                return delimiter
            share_of_numbers[delimiter] = sum(counts) / sum(map(len, rows))
    if not share_of_numbers:  # a broken or very short table: any delimiter gives the better error
        return next((mark for mark in "\t;|," if sample and mark in sample[0]), " ")
    return max(share_of_numbers, key=share_of_numbers.__getitem__)


def _split_rows(records: list[tuple[int, str]], delimiter: str, path: Path) -> Iterator[_Row]:
    cell_count = 0
    for number, text in records:
        cells = _split(text, delimiter)
        cell_count += len(cells)
        if cell_count > MAX_CELLS:
            raise _too_many_cells(path)
        if any(cells):
            yield _Row(number, cells)


def _split(line: str, delimiter: str) -> list[str]:
    line = line.replace("\N{MINUS SIGN}", "-")
    if '"' in line:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        if ("#" in line or "//" in line) and (comment := _TRAILING_COMMENT.search(line)):
            line = line[: comment.start()]
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def _has_values(row: _Row) -> bool:
    """Whether it may be data: it has a number, or says that it has none."""
    return any(NUMBER.fullmatch(c) or (c and c.lower() in NO_VALUE) for c in row.cells)


def _find_first_data_row(rows: list[_Row], path: Path) -> int:
    """The first with two numbers and the usual width; a title may have numbers too."""
    numeric = [row for row in rows[-_SAMPLE_LINES:] if _count_numbers(row.cells) >= 2]
    if not numeric:
        message = "ends with no row of two or more numbers; a CSV table is needed"
        raise InputError(message, path, rows[-1].line if rows else None)
    [(usual, _)] = Counter(len(row.cells) for row in reversed(numeric)).most_common(1)
    first = next(
        index
        for index, (_, cells) in enumerate(rows)
        if _filled_width(cells) <= usual <= len(cells) and _count_numbers(cells) >= 2
    )
    while first and len(rows[first - 1].cells) == usual and _has_values(rows[first - 1]):
        first -= 1  # a row with gaps, such as a log's before the first fix
    return first


def _find_header(above: list[_Row], first: _Row, delimiter: str, path: Path) -> list[str]:
    """The last row above the data that fills most of its width. Rows above that are titles."""
    for line, cells in above:
        if _count_numbers(cells) >= max(2, _filled_width(cells) / 2):
            message = f"has {len(cells)} columns where the rows below have {len(first.cells)}"
            raise InputError(message, path, line)
    width = len(first.cells)
    stray = None
    for row in reversed(above):
        filled = sum(map(bool, row.cells))
        if _has_values(row):
            message = "is neither a header nor a whole row; correct it, or start it with #"
            raise InputError(message, path, row.line)
        if len(above) > 1 and all(map(_UNIT.fullmatch, row.cells)):
            raise InputError("is a row of units; remove it", path, row.line)
        is_sentence = delimiter == " " and filled > width
        if filled >= max(2, width / 2) and not is_sentence:
            if stray:
                raise InputError("is a row with no numbers; correct or remove it", path, stray.line)
            return row.cells
        stray = row
    return []


def _find_doubtful_header(lines: list[str], first: _Row, delimiter: str) -> list[str]:
    """numpy and `rostopic echo -p` write the header as a comment; people, with any delimiter."""
    for line in reversed(lines[: first.line - 1]):
        text = line.strip().lstrip("#/% ")
        for cells in (_split(text, delimiter), re.findall(r"[^\s,;]+", text)):
            if len(cells) == len(first.cells) and all(cells[1:]) and not _count_numbers(cells):
                return cells
    return []


def _refuse_numbered_names(lines: list[str], width: int, delimiter: str, path: Path) -> None:
    """Where rows start with a name, `#2` may well be one."""
    for number, line in enumerate(lines, 1):
        if _NUMBERED_NAME.match(line) and len(_split(line, delimiter)) == width:
            message = "may be a row or a comment; quote its first cell, or start it with '# '"
            raise InputError(message, path, number)


def _fit_to_width(data: list[_Row], model: list[str], path: Path) -> None:
    """Only empty cells at a row's end may come and go."""
    width, least = len(model), _filled_width(model)
    for line, cells in data:
        if len(cells) != width:
            if len(cells) < least or any(cells[width:]):
                raise InputError(f"has {len(cells)} columns where {least} are expected", path, line)
            cells[:] = (cells + [""] * width)[:width]


def _filled_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
