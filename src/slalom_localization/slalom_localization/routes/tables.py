"""Routes in tables: degrees, projected coordinates or local metres."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slalom_core import Floats, InputError
from slalom_core.files import Table
from slalom_localization.routes import columns as by_name
from slalom_localization.routes.columns import DEGREE_AXES, METRE_AXES, Pair
from slalom_localization.routes.crs import LOCAL, is_projected, to_wgs84
from slalom_localization.routes.points import Points

MAX_SPAN_DEGREES = 0.5  # 55 km; as metres it would be no route at all
MAX_STEP_DEGREES = 0.01  # 1 km; as metres it would be a crawl
MIN_PROJECTED_M = 50_000.0  # a map's false easting and northing put its coordinates past this
MAX_PROJECTED_M = 1e8  # and a time in seconds since 1970 is past this


class _Looks(enum.Enum):
    DEGREES = enum.auto()
    PROJECTED = enum.auto()
    METRES = enum.auto()
    UNCLEAR = enum.auto()


def read_degrees(table: Table) -> tuple[Floats, Floats]:
    """The latitude and longitude columns of a table, found by name."""
    pair = by_name.find_pair(table, DEGREE_AXES) or (table.require("lat"), table.require("lon"))
    points = _read_pair(table, pair, in_degrees=True)
    points.refuse_any(points.is_missing, "is no position")
    points.check_on_earth()
    return points.values[:, 0], points.values[:, 1]


def read_table_points(table: Table, crs: str | None, columns: Sequence[str] | None) -> Points:
    wants_metres = crs == LOCAL or is_projected(crs)
    if columns:
        points = _read_unlabelled(table, by_name.chosen_pair(table, columns), crs)
    elif wants_metres and (pair := by_name.find_pair(table, METRE_AXES)):
        points = _noting_names(_read_pair(table, pair, in_degrees=False), table, pair)
    elif pair := _find_degrees(table):
        points = _noting_names(_read_pair(table, pair, in_degrees=True), table, pair)
        if _judge(points.values) is _Looks.PROJECTED:  # only named as degrees
            points = _read_unlabelled(table, (pair[1], pair[0]), crs)
        elif wants_metres:
            points, crs = _noting(points, "the file is in degrees, so --crs is not used"), None
    elif pair := by_name.find_pair(table, METRE_AXES):
        points = _noting_names(_read_unlabelled(table, pair, crs, named_xy=True), table, pair)
    else:
        if table.header_is_doubtful and not by_name.names_an_axis(table):
            table = replace(table, header=[])
        points = _read_unlabelled(table, _guess_pair(table, wants_metres), crs)
    points = _with_variance(points, table)
    return points if crs in (None, LOCAL) else to_wgs84(points, str(crs))


def _find_degrees(table: Table) -> Pair | None:
    """A name such as `lat_something` may be lateral, so its values must agree."""
    pair = by_name.find_pair(table, DEGREE_AXES)
    if pair is None or by_name.is_plain(table, pair):
        return pair
    values = _read_pair(table, pair, in_degrees=True).values
    return None if _judge(values) is _Looks.METRES else pair


def _read_pair(table: Table, pair: Pair, in_degrees: bool) -> Points:
    values = np.column_stack([table.numbers(column, allow_missing=True) for column in pair])
    for axis, hemispheres in enumerate(("NS", "EW") if in_degrees else ()):
        if pair[axis] + 1 < table.width:  # GPS loggers put the sign in the next column
            letters = [cell.upper() for cell in table.texts(pair[axis] + 1)]
            if {*hemispheres, ""}.issuperset(letters):
                is_negative = np.array(letters) == hemispheres[1]
                values[is_negative, axis] = -abs(values[is_negative, axis])
    return Points(table.path, values, np.array(table.lines), in_degrees)


def _read_unlabelled(table: Table, pair: Pair, crs: str | None, named_xy: bool = False) -> Points:
    """Two columns whose names do not say degrees, so their values or `crs` must tell."""
    points = _read_pair(table, pair, in_degrees=False)
    labels = " and ".join(map(table.label, pair))
    if crs == LOCAL or is_projected(crs):
        return points
    looks = _Looks.DEGREES if crs else _judge(points.values)
    if looks is _Looks.PROJECTED:
        raise InputError(
            f"columns {labels} look like projected coordinates; name their system "
            "with --crs EPSG:N, or take them as they are with --crs local",
            table.path,
        )
    if looks is _Looks.UNCLEAR and not named_xy:
        raise InputError(
            f"columns {labels} may be degrees or metres; "
            "say which with --crs EPSG:4326 or --crs local",
            table.path,
        )
    if looks is not _Looks.DEGREES:
        return _noting(points, f"took columns {labels} as x and y in local metres")

    sizes = _sizes(points.values)
    longitude_first = sizes[1] <= 90 if named_xy else sizes[0] > 90  # on a map, x is the longitude
    pair = (pair[1], pair[0]) if longitude_first else pair
    note = "took column {} as the latitude and {} as the longitude".format(*map(table.label, pair))
    return _noting(_read_pair(table, pair, in_degrees=True), note)


def _judge(values: Floats) -> _Looks:
    """What (N, 2) values are, going by their size and their steps."""
    known = _with_position(values)
    smaller, larger = np.sort(_sizes(known))
    if larger > MIN_PROJECTED_M:
        return _Looks.PROJECTED
    if smaller > 90 or not 1 < larger <= 180:
        return _Looks.METRES
    steps = np.hypot(*np.diff(known, axis=0).T)
    if not steps.any():
        return _Looks.METRES
    if np.ptp(known, axis=0).max() < MAX_SPAN_DEGREES:
        return _Looks.DEGREES
    return _Looks.UNCLEAR if np.median(steps[steps > 0]) < MAX_STEP_DEGREES else _Looks.METRES


def _guess_pair(table: Table, wants_metres: bool) -> Pair:
    """With no names to go by: the first neighbours that look like degrees or map coordinates."""
    values = [_numbers_if_any(table, column) for column in range(table.width)]
    pairs = {(i, i + 1): np.column_stack(values[i : i + 2]) for i in range(table.width - 1)}
    degrees = [pair for pair, both in pairs.items() if _may_be_degrees(both, pair[0] == 0)]
    projected = [
        pair
        for pair, both in pairs.items()
        if MIN_PROJECTED_M < _sizes(both).min() <= _sizes(both).max() < MAX_PROJECTED_M
    ]
    candidates = projected if wants_metres else degrees or projected
    if not table.header:
        if candidates:
            return candidates[0]
        if table.width == 2 or not _is_counter_or_label(values[0]):
            return 0, 1
    values_tell = len(degrees) == 1 and _sizes(pairs[degrees[0]]).max() > 90
    if values_tell and not by_name.names_an_axis(table):
        return degrees[0]
    found = ", ".join(table.header) if table.header else "no header"
    remedy = "give them with --columns LAT,LON or --columns X,Y, by name or by number"
    raise InputError(f"has no columns known to hold a position ({found}); {remedy}", table.path)


def _may_be_degrees(both: Floats, is_first: bool) -> bool:
    """Past the first column more is asked, since y and yaw also vary little along a straight."""
    if not np.any(np.nan_to_num(both) % 1, axis=0).all() or _judge(both) is not _Looks.DEGREES:
        return False
    step = np.median(np.nan_to_num(np.hypot(*np.diff(both, axis=0).T)))
    return is_first or bool(_sizes(both).min() > 1 and step < MAX_STEP_DEGREES / 5)


def _sizes(both: Floats) -> Floats:
    """How large each column's values usually are."""
    known = _with_position(both)
    return np.median(abs(known), axis=0) if len(known) else np.zeros(2)


def _with_position(both: Floats) -> Floats:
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


def _with_variance(points: Points, table: Table) -> Points:
    column = by_name.find_variance(table)
    if column is None or not any(table.texts(column)):
        return points
    if all(len(cell.lstrip("-")) <= 1 for cell in table.texts(column)):
        return _noting(points, f"column {table.label(column)} holds status codes, not variances")
    variance = table.numbers(column, allow_missing=True)
    return replace(points, variance=np.where(variance >= 0, variance, np.nan))


def _noting_names(points: Points, table: Table, pair: Pair) -> Points:
    if points.notes or by_name.is_plain(table, pair):
        return points
    first, second = map(table.label, pair)
    return _noting(points, f"took the position from columns {first} and {second}")


def _noting(points: Points, note: str) -> Points:
    return replace(points, notes=(*points.notes, note))
