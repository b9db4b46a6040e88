"""Which of a table's columns may hold the position and the rotation, and which its index."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from slalom_calibration.boards.options import METRES_PER_UNIT
from slalom_core.files import Table

POSITION_FIRST, ROTATION_FIRST = ORDERS = ("position-first", "rotation-first")
INDEX_NAMES = (
    "index",
    "idx",
    "id",
    "i",
    "n",
    "no",
    "nr",
    "num",
    "number",
    "sample",
    "frame",
    "pose",
)
IMAGE_NAMES = ("image", "img", "file", "filename", "file_name", "image_name", "image_file", "name")

_ANGLE_UNITS = {"deg": "deg", "degree": "deg", "degrees": "deg", "rad": "rad", "radians": "rad"}
_POSITION_WORDS = ("t", "p", "tvec", "pos", "position", "trans", "translation")
_ROTATION_WORDS = ("r", "rvec", "rotvec", "rot", "rotation", "euler", "angle", "theta")
_QUATERNION_WORDS = ("q", "quat", "quaternion", "ori", "orient", "orientation")
_WORDS = "|".join((*_POSITION_WORDS, *_ROTATION_WORDS, *_QUATERNION_WORDS))
_NAME = re.compile(rf"((?:.*_)?(?:{_WORDS})?)(roll|pitch|yaw|[a-z]|\d)")
_OTHER_COLUMN = re.compile(r"(.*_)?(time|stamp|timestamp|n?secs?|nanosec|seq|unnamed_0)(_.*)?|")

# Names of a rotation's columns, in the order of its numbers, and the form that they suggest.
_NAMED_ROTATIONS = (
    (("w", "p", "r"), "fixed-xyz"),
    (("a", "b", "c"), "moving-zyx"),
    (("yaw", "pitch", "roll"), "moving-zyx"),
    (("roll", "pitch", "yaw"), "fixed-xyz"),
    (("w", "x", "y", "z"), "wxyz"),
    (("x", "y", "z", "w"), "xyzw"),
)


@dataclass(frozen=True)
class Layout:
    position: Sequence[int]  # columns
    rotation: Sequence[int]
    order: str | None = None  # one of `ORDERS`, where nothing settles it
    suggested_form: str = ""  # the start of the name of the form that the header suggests
    only_form: str | None = None  # of a matrix, whose position shows how it is written


def number_columns(table: Table, side: str) -> list[int]:
    """Those that may be part of the pose of this side, "hand" or "target"."""
    columns = [column for column in range(table.width) if _holds_numbers(table, column)]
    if not table.header:
        return columns
    own = [column for column in columns if table.header[column].startswith(f"{side}_")]
    if len(own) >= 6:
        columns = own
    return [
        column
        for column in columns
        if table.header[column] not in (*INDEX_NAMES, *IMAGE_NAMES)
        and not _OTHER_COLUMN.fullmatch(table.header[column])
    ]


def named_layout(table: Table, columns: Sequence[int]) -> Layout | None:
    """The layout, if the header names the position's or the rotation's columns."""
    groups = _groups(table, columns) if table.header else {}
    rotation, form = _find_rotation(groups)
    position = _find_position(groups, rotation)
    rest = [column for column in columns if column not in (*position, *rotation)]
    if position and (rotation or len(rest) in (3, 4, 9)):
        return Layout(position, rotation or rest, suggested_form=form)
    if rotation and len(rest) == 3:
        return Layout(rest, rotation, suggested_form=form)
    return None


def layouts_by_place(columns: Sequence[int]) -> list[Layout]:
    """Every layout that has this many columns."""

    def picked(*places: int) -> list[int]:
        return [columns[place] for place in places]

    layouts = []
    if len(columns) in (6, 7, 12):
        layouts.append(Layout(columns[:3], columns[3:], POSITION_FIRST))
        layouts.append(Layout(columns[-3:], columns[:-3], ROTATION_FIRST))
    if len(columns) in (12, 16):
        block = picked(0, 1, 2, 4, 5, 6, 8, 9, 10)
        layouts.append(Layout(picked(3, 7, 11), block, only_form="matrix-rows"))
        if len(columns) == 16:
            layouts.append(Layout(picked(12, 13, 14), block, only_form="matrix-columns"))
    return layouts


def length_unit(table: Table, columns: Sequence[int]) -> str | None:
    """The unit that ends these columns' names, as in `X (mm)`."""
    units = {_split_unit(table.header[column])[1] for column in columns} if table.header else set()
    return next((unit for unit in METRES_PER_UNIT if units == {unit}), None)


def angle_unit(table: Table, columns: Sequence[int]) -> str | None:
    return _ANGLE_UNITS.get(_split_unit(table.header[columns[0]])[1]) if table.header else None


def _holds_numbers(table: Table, column: int) -> bool:
    """By most of its cells, so that one bad cell is reported and does not hide its column."""
    cells = table.texts(column)
    return 2 * sum(bool(re.fullmatch(r"[-+\d.,eE]*\d\.?", cell)) for cell in cells) > len(cells)


def _split_unit(name: str) -> tuple[str, str]:
    stem, _, unit = name.rpartition("_")
    return (stem, unit) if stem and unit in (*METRES_PER_UNIT, *_ANGLE_UNITS) else (name, "")


def _groups(table: Table, columns: Sequence[int]) -> dict[str, dict[str, int]]:
    """Columns by the start of their names and then by their axis: `pos_x` is ["pos"]["x"]."""
    groups: dict[str, dict[str, int]] = defaultdict(dict)
    for column in columns:
        if name := _NAME.fullmatch(_split_unit(table.header[column])[0]):
            group = groups[name[1].strip("_")]
            if group.setdefault(name[2], column) != column:
                return {}  # as in x, y, z, x, y, z, w
    return groups


def _find_rotation(groups: dict[str, dict[str, int]]) -> tuple[list[int], str]:
    """Its columns, in the file's order if some form has that order, and the suggested form."""
    for start, group in groups.items():
        word = start.rpartition("_")[2]
        found = [
            ([group[axis] for axis in axes], form)
            for axes, form in _NAMED_ROTATIONS
            if set(axes) <= group.keys()
        ]
        if found:
            return next((each for each in found if each[0] == sorted(each[0])), found[-1])
        if word in (*_ROTATION_WORDS, *_QUATERNION_WORDS) and _is_vector(group, (3, 4)):
            columns = [group[axis] for axis in sorted(group)]
            if word.startswith("q") and len(columns) == 3:
                continue  # a quaternion whose w has a name of another kind
            is_reversed = columns == sorted(columns, reverse=True)
            form = "rotvec" if word in ("rvec", "rotvec") else ""
            return columns[::-1] if is_reversed and not form else columns, form
    return [], ""


def _find_position(groups: dict[str, dict[str, int]], rotation: Sequence[int]) -> list[int]:
    found = {}
    for start, group in groups.items():
        word = start.rpartition("_")[2]
        if set("xyz") <= group.keys() and word not in (*_ROTATION_WORDS, *_QUATERNION_WORDS):
            found[word] = [group[axis] for axis in "xyz"]
        elif word in _POSITION_WORDS and _is_vector(group, (3,)):
            found[word] = [group[axis] for axis in sorted(group)]
    free = {word: each for word, each in found.items() if not set(each) & set(rotation)}
    likely = [each for word, each in free.items() if word in ("", *_POSITION_WORDS)]
    candidates = likely or list(free.values())
    return candidates[0] if len(candidates) == 1 else []


def _is_vector(group: dict[str, int], sizes: Sequence[int]) -> bool:
    """Whether its axes are x, y and z, or are numbered."""
    return set(group) == set("xyz") or (len(group) in sizes and "".join(group).isdigit())
