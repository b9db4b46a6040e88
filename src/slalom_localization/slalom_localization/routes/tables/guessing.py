"""Which columns of a table hold the position, and in what, going by their values."""

from __future__ import annotations

import enum

import numpy as np

from slalom_core import Floats, InputError
from slalom_core.files import Table
from slalom_localization.routes.tables import columns as by_name
from slalom_localization.routes.tables.columns import Pair
from slalom_localization.routes.tables.units import NEAR_ZERO, possible_units

MAX_SPAN_DEGREES = 0.5  # 55 km; as metres it would be no route at all
MAX_STEP_DEGREES = 0.01  # 1 km; as metres it would be a crawl
MIN_PROJECTED_M = 50_000.0  # a map's false easting and northing put its coordinates past this
MAX_PROJECTED_M = 1e8  # and a time in seconds since 1970 is past this
MAX_SPAN_RADIANS = 0.01  # 64 km
MIN_GROUND_SPAN_M = 5.0  # a column that varies by less is no coordinate of a route's ground plane
FLAT_SHARE = 0.05  # a height varies by less than this share of the other two coordinates
TURNS_BACK = 1.3  # the travel along an axis over its span, from which the route turns back on it


class Looks(enum.Enum):
    DEGREES = enum.auto()
    PROJECTED = enum.auto()
    METRES = enum.auto()
    UNCLEAR = enum.auto()


def judge(values: Floats) -> Looks:
    """What (N, 2) values are, going by their size and their steps."""
    known = with_position(values)
    smaller, larger = np.sort(sizes(known))
    if larger > MIN_PROJECTED_M:
        return Looks.PROJECTED
    if NEAR_ZERO < larger <= 1 and 0 < np.ptp(known, axis=0).max() < MAX_SPAN_RADIANS:
        return Looks.DEGREES  # or radians, which the unit's check will ask about
    if smaller > 90 or not 1 < larger <= 180:
        return Looks.METRES
    steps = np.hypot(*np.diff(known, axis=0).T)
    if not steps.any():
        return Looks.METRES
    if np.ptp(known, axis=0).max() < MAX_SPAN_DEGREES:
        return Looks.DEGREES
    return Looks.UNCLEAR if np.median(steps[steps > 0]) < MAX_STEP_DEGREES else Looks.METRES


def guess_pair(table: Table, wants_metres: bool) -> Pair:
    """With no names to go by: the first neighbours that look like degrees or map coordinates."""
    values = [_numbers_if_any(table, column) for column in range(table.width)]
    pairs = {(i, i + 1): np.column_stack(values[i : i + 2]) for i in range(table.width - 1)}
    degrees = [pair for pair, both in pairs.items() if _may_be_degrees(both, pair[0] == 0)]
    projected = [
        pair
        for pair, both in pairs.items()
        if MIN_PROJECTED_M < sizes(both).min() <= sizes(both).max() < MAX_PROJECTED_M
    ]
    scaled = [pair for pair, both in pairs.items() if may_be_scaled(both)]
    scaled = scaled if len(scaled) == 1 else []  # a time in seconds looks like a longitude
    candidates = projected if wants_metres else degrees or scaled or projected
    if not table.header:
        if candidates:
            return candidates[0]
        if table.width == 2 or not _is_counter_or_label(values[0]):
            return 0, 1
    values_tell = len(degrees) == 1 and sizes(pairs[degrees[0]]).max() > 90
    if values_tell and not by_name.names_an_axis(table):
        return degrees[0]
    found = ", ".join(table.header) if table.header else "no header"
    remedy = "give them with --columns LAT,LON or --columns X,Y, by name or by number"
    raise InputError(f"has no columns known to hold a position ({found}); {remedy}", table.path)


def _may_be_degrees(both: Floats, is_first: bool) -> bool:
    """Past the first column more is asked, since y and yaw also vary little along a straight."""
    if not np.any(np.nan_to_num(both) % 1, axis=0).all() or judge(both) is not Looks.DEGREES:
        return False
    step = np.median(np.nan_to_num(np.hypot(*np.diff(both, axis=0).T)))
    return is_first or bool(sizes(both).min() > 1 and step < MAX_STEP_DEGREES / 5)


def sizes(both: Floats) -> Floats:
    """How large each column's values usually are."""
    known = with_position(both)
    return np.median(abs(known), axis=0) if len(known) else np.zeros(2)


def with_position(both: Floats) -> Floats:
    """Without the NaN or 0, 0 that a receiver logs while it has no fix."""
    known: Floats = both[np.isfinite(both).all(axis=1) & both.any(axis=1)]
    return known


def _numbers_if_any(table: Table, column: int) -> Floats:
    """A column of text gives NaN. One bad cell among numbers is still refused."""
    cells = table.texts(column)
    if cells[len(cells) // 2].strip("+-0123456789.,eE") or cells[0].count("-") > 1:
        return np.full(len(cells), np.nan)
    return table.numbers(column, allow_missing=True)


def _is_counter_or_label(values: Floats) -> bool:
    """Whether a first column may be an index, a time or a name, rather than x."""
    steps = np.diff(values)
    if np.isnan(values).all() or np.nanmax(abs(values)) > MAX_PROJECTED_M:
        return True
    return len(steps) > 0 and bool(np.allclose(steps, steps[0], rtol=0.05, atol=0))


def ground_pair(table: Table, pair: Pair) -> Pair:
    """Simulators whose y axis points up save x, height, z. Other files have x, y, and a speed."""
    third = table.find("z") if table.header else pair[1] + 1
    if third is None or third >= table.width or third in pair:
        return pair
    try:
        values = np.column_stack([table.numbers(c, allow_missing=True) for c in (*pair, third)])
    except InputError:
        return pair
    if not len(values := values[np.isfinite(values).all(axis=1)]):
        return pair
    x_span, y_span, third_span = np.ptp(values, axis=0)
    least = min(x_span, third_span)
    if least < MIN_GROUND_SPAN_M or y_span > FLAT_SHARE * least:
        return pair
    if abs(np.diff(values[:, 0])).sum() > TURNS_BACK * x_span:  # no route goes to and fro on a line
        return pair[0], third
    x, y, z = (column + 1 for column in (*pair, third))
    raise InputError(
        f"may be a straight line in columns {x} and {y}, or a curve in columns {x} and {z} with "
        f"the height between them; say which with --columns {x},{y} or --columns {x},{z}",
        table.path,
    )


def may_be_ddmm(values: Floats) -> bool:
    """As metres, such a route would crawl in one spot, kilometres from the origin."""
    known = with_position(values)
    if len(known) < 2 or possible_units(known) != ["ddmm"]:
        return False
    return bool(np.median(np.hypot(*np.diff(known, axis=0).T)) < MAX_STEP_DEGREES)


def may_be_scaled(values: Floats) -> bool:
    """Whether they are whole numbers that fit degrees times 1e7, and are too large for a map."""
    known = with_position(values)
    fits = any("degrees_e7" in possible_units(pair) for pair in (known, known[:, ::-1]))
    return fits and bool(sizes(known).min() > MIN_PROJECTED_M and sizes(known).max() > 9e7)
