"""One side's poses, in every reading that its header and its numbers allow."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from slalom_calibration.boards.options import METRES_PER_UNIT
from slalom_calibration.hand_eye.poses import columns, rotations
from slalom_calibration.hand_eye.poses.columns import Layout
from slalom_calibration.hand_eye.poses.tables import read_pose_table
from slalom_calibration.hand_eye.samples import MAX_COORDINATE, pose_matrices
from slalom_core import Floats, InputError
from slalom_core.files import Table

MAX_METRES = 10.0  # no arm travels further, and no target is further off; less is no use in mm

_FORMS = (
    "a pose is a position with 3 angles or a quaternion, or a 3x4 or 4x4 matrix, and may follow "
    "an index. If there are other columns, add a header, such as x,y,z,rx,ry,rz"
)


@dataclass(frozen=True)
class PoseFormat:
    """How a file is written. What is None is not stated."""

    rotation: str | None = None  # a form of `rotations`
    unit: str | None = None  # of length
    order: str | None = None  # one of `columns.ORDERS`

    def flags(self, side: str) -> str:
        """The options that state it."""
        return " ".join(f"--{side}-{name} {value}" for name, value in vars(self).items() if value)


@dataclass(frozen=True, eq=False)
class PoseReading:
    format: PoseFormat
    poses: Floats  # (N, 4, 4), in metres
    suits_header: bool = True
    is_unit_stated: bool = True

    def only(self, rows: Sequence[int]) -> PoseReading:
        return replace(self, poses=self.poses[list(rows)])


@dataclass(frozen=True)
class Entries:
    """The poses or the images of one side, for matching with the other's."""

    path: Path
    kind: str  # "poses" or "images"
    labels: Sequence[str]  # how a person finds each
    indices: Sequence[int] | None = None
    images: Sequence[str] | None = None  # file names


def read_pose_file(path: Path, side: str, stated: PoseFormat) -> tuple[Entries, list[PoseReading]]:
    """`side` is "hand" or "target"."""
    table, labels = read_pose_table(path)
    numeric = columns.number_columns(table, side)
    values = {column: table.numbers(column) for column in numeric}
    if named := columns.named_layout(table, numeric):
        layouts, index_column = [named], None
    else:
        layouts, index_column = _unnamed_layouts(table, values)
    readings = [
        reading
        for layout in _with_rotations(table, values, layouts)
        for reading in _readings(table, values, layout, side, stated)
    ]
    if not readings:
        raise InputError(f"has columns that cannot be read with {stated.flags(side)}", path)
    names = _names(table)
    indices = _indices(table, index_column) or (numbers_in_names(names) if names else None)
    return Entries(path, "poses", labels, indices, names), readings


def numbers_in_names(names: Sequence[str]) -> list[int] | None:
    """The number that tells the names apart, as in `cam0_17.png`, if there is one."""
    numbers = [re.findall(r"\d{1,30}", re.sub(r"\.[a-zA-Z]\w*$", "", name)) for name in names]
    for place in zip(*(each[::-1] for each in numbers), strict=False):
        if len(set(map(int, place))) == len(names):
            return list(map(int, place))
    return None


def _unnamed_layouts(table: Table, values: dict[int, Floats]) -> tuple[list[Layout], int | None]:
    """The layouts, and the column of the index or the time that comes before them."""
    numeric = list(values)
    layouts = columns.layouts_by_place(numeric)
    if not any(_share_of_rotations(values, layout) > 0.5 for layout in layouts):
        first = values[numeric[0]] if numeric else np.zeros(0)
        is_index = (first % 1 == 0).all() or (np.diff(first) > 0).all()
        if is_index and (after_index := columns.layouts_by_place(numeric[1:])):
            return after_index, numeric[0]
    if not layouts:
        named = f" ({', '.join(table.header[each] for each in numeric)})" if table.header else ""
        raise InputError(f"has {len(numeric)} columns of numbers{named}; {_FORMS}", table.path)
    return layouts, None


def _stack(values: dict[int, Floats], chosen: Sequence[int]) -> Floats:
    return np.column_stack([values[column] for column in chosen])


def _share_of_rotations(values: dict[int, Floats], layout: Layout) -> float:
    numbers = _stack(values, layout.rotation).clip(-MAX_COORDINATE, MAX_COORDINATE)
    return float(rotations.are_rotations(numbers).mean())


def _with_rotations(table: Table, values: dict[int, Floats], layouts: list[Layout]) -> list[Layout]:
    """Those in which every row has a rotation, and a position other than a 4x4's last row."""
    used = _stack(values, [*layouts[0].position, *layouts[-1].position, *layouts[0].rotation])
    if (too_large := abs(used).max(axis=1) >= MAX_COORDINATE).any():
        line = table.lines[too_large.argmax()]
        raise InputError("holds a number that is far too large for a pose", table.path, line)
    layouts = [each for each in layouts if _stack(values, each.position).any()] or layouts
    if whole := [each for each in layouts if _share_of_rotations(values, each) == 1]:
        return whole
    best = max(layouts, key=lambda each: _share_of_rotations(values, each))
    row = rotations.are_rotations(_stack(values, best.rotation)).argmin()
    cause = "a quaternion of length 1" if len(best.rotation) == 4 else "a rotation matrix"
    remedy = "correct or remove it" if _share_of_rotations(values, best) > 0.5 else _FORMS
    raise InputError(f"does not hold {cause}; {remedy}", table.path, table.lines[row])


def _readings(
    table: Table, values: dict[int, Floats], layout: Layout, side: str, stated: PoseFormat
) -> Iterator[PoseReading]:
    if stated.order and layout.order not in (None, stated.order):
        return
    positions, numbers = _stack(values, layout.position), _stack(values, layout.rotation)
    unit = stated.unit or columns.length_unit(table, layout.position)
    for form in _forms(table, layout, numbers, stated):
        matrices = rotations.as_matrices(form, numbers)
        for each in [unit] if unit else _plausible_units(positions, side):
            yield PoseReading(
                PoseFormat(form, each, layout.order),
                pose_matrices(matrices, positions * METRES_PER_UNIT[each]),
                suits_header=form.startswith(layout.suggested_form),
                is_unit_stated=unit is not None,
            )


def _forms(table: Table, layout: Layout, numbers: Floats, stated: PoseFormat) -> list[str]:
    count = len(layout.rotation)
    if stated.rotation:
        forms = [form for form in rotations.ALL_FORMS[count] if form == stated.rotation]
    elif count == 3 and (unit := columns.angle_unit(table, layout.rotation)):
        forms = [form for form in rotations.USUAL_FORMS[count] if form.endswith(unit)]
    else:
        forms = [f for f in rotations.USUAL_FORMS[count] if rotations.is_plausible(f, numbers)]
    return [form for form in forms if layout.only_form in (None, form)]


def _plausible_units(positions: Floats, side: str) -> list[str]:
    """Only metres and millimetres: a board's squares, as a unit, would pass for inches."""
    distance = np.median(np.linalg.norm(positions, axis=1))
    # An arm's base frame may be far away, so only its travel rules out metres.
    travel = np.median(np.linalg.norm(positions - np.median(positions, axis=0), axis=1))
    if (travel if side == "hand" else distance) > MAX_METRES:
        return ["mm"]
    return ["m", "mm"] if distance > MAX_METRES else ["m"]


def _names(table: Table) -> list[str] | None:
    """The column that names each pose's image or file."""
    column = table.find(*columns.IMAGE_NAMES) if table.header else None
    for each in range(table.width) if column is None else [column]:
        names = table.texts(each)
        is_text = all(re.search(r"[a-df-zA-DF-Z]", name) for name in names)  # e is in numbers too
        if (is_text or column is not None) and len(set(names)) == len(names):
            return names
    return None


def _indices(table: Table, column: int | None) -> list[int] | None:
    """None if there is no index, or if it is a time."""
    if column is None and table.header:
        column = table.find(*columns.INDEX_NAMES)
        column = 0 if column is None and table.header[0] in ("", "unnamed_0") else column
    if column is None:
        return None
    cells = table.texts(column)
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    if not all(number.is_integer() for number in numbers):
        return None
    if len(set(numbers)) < len(numbers):
        row = next(row for row, number in enumerate(numbers) if number in numbers[:row])
        raise InputError(f"repeats the index {cells[row]}", table.path, table.lines[row])
    return [int(number) for number in numbers]
