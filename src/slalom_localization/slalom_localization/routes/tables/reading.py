"""Routes in tables: degrees, projected coordinates or local metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from slalom_core import Floats, InputError
from slalom_core.files import Table, parse_table
from slalom_localization.routes.crs import LOCAL, is_projected, to_wgs84
from slalom_localization.routes.points import Points
from slalom_localization.routes.tables import columns as by_name
from slalom_localization.routes.tables import guessing
from slalom_localization.routes.tables import units as angle_units
from slalom_localization.routes.tables.angles import rewrite_angles
from slalom_localization.routes.tables.columns import DEGREE_AXES, METRE_AXES, Pair
from slalom_localization.routes.tables.guessing import Looks, judge, sizes, with_position


def read_degrees(table: Table) -> tuple[Floats, Floats]:
    """The latitude and longitude columns of a table, found by name."""
    pair = by_name.find_pair(table, DEGREE_AXES) or (table.require("lat"), table.require("lon"))
    remedy = "say which in the columns' names, as in lat_deg, lat_rad or lat_e7"
    points = _read_angles(table, pair, by_name.stated_unit(table, pair), remedy)
    points.refuse_any(points.is_missing, "is no position")
    points.check_on_earth()
    return points.values[:, 0], points.values[:, 1]


def read_table_points(
    text: str, path: Path, crs: str | None, columns: Sequence[str] | None, units: str | None
) -> Points:
    rewritten = rewrite_angles(text)
    table = parse_table(rewritten.text if rewritten else text, path)
    if units and (crs == LOCAL or is_projected(crs)):
        raise InputError("--units is for latitudes and longitudes, but --crs says metres", path)
    points, crs = _read_position(table, crs, columns, "degrees" if rewritten else units)
    if rewritten and rewritten.sample:
        points = _ordered_as(points, rewritten.sample)
    points = _with_variance(points, table)
    return points if crs in (None, LOCAL) else to_wgs84(points, str(crs))


def _read_position(
    table: Table, crs: str | None, columns: Sequence[str] | None, units: str | None
) -> tuple[Points, str | None]:
    """The points, and the coordinate system that applies to them."""
    wants_metres = crs == LOCAL or is_projected(crs)
    if columns:
        chosen = by_name.chosen_pair(table, columns)
        units = units or (None if wants_metres else by_name.stated_unit(table, chosen))
        return _read_unlabelled(table, chosen, crs, units), crs
    if wants_metres and (pair := by_name.find_pair(table, METRE_AXES)):
        points = _read_unlabelled(table, pair, crs, units, is_guessed=True, named_xy=True)
        return _noting_names(points, table, pair), crs
    if pair := _find_degrees(table, units):
        units = units or by_name.stated_unit(table, pair)
        values = _read_pair(table, pair, in_degrees=False).values
        is_scaled = units or (
            not wants_metres and angle_units.possible_units(with_position(values))
        )
        if judge(values) is Looks.PROJECTED and not is_scaled:  # only named as degrees
            return _read_unlabelled(table, (pair[1], pair[0]), crs, units=None), crs
        points = _noting_names(_read_angles(table, pair, units, crs=crs), table, pair)
        if wants_metres:
            return points.noting("the file is in degrees, so --crs is not used"), None
        return points, crs
    if pair := by_name.find_pair(table, METRE_AXES):
        points = _read_unlabelled(table, pair, crs, units, is_guessed=True, named_xy=True)
        return _noting_names(points, table, pair), crs
    if table.header_is_doubtful and not by_name.names_an_axis(table):
        table = replace(table, header=[])
    pair = guessing.guess_pair(table, wants_metres)
    return _read_unlabelled(table, pair, crs, units, is_guessed=True), crs


def _find_degrees(table: Table, units: str | None) -> Pair | None:
    """A name such as `lat_something` may be lateral, so its values must agree."""
    pair = by_name.find_pair(table, DEGREE_AXES)
    if pair is None or units or by_name.is_plain(table, pair):
        return pair
    values = _read_pair(table, pair, in_degrees=True).values
    return None if judge(values) is Looks.METRES and not guessing.may_be_ddmm(values) else pair


def _read_pair(table: Table, pair: Pair, in_degrees: bool) -> Points:
    values = np.column_stack([table.numbers(column, allow_missing=True) for column in pair])
    for axis, hemispheres in enumerate(("NS", "EW") if in_degrees else ()):
        if pair[axis] + 1 < table.width:  # GPS loggers put the sign in the next column
            letters = [cell.upper() for cell in table.texts(pair[axis] + 1)]
            if {*hemispheres, ""}.issuperset(letters):
                is_negative = np.array(letters) == hemispheres[1]
                values[is_negative, axis] = -abs(values[is_negative, axis])
    return Points(table.path, values, np.array(table.lines), in_degrees)


def _read_angles(
    table: Table, pair: Pair, units: str | None, remedy: str = "", crs: str | None = None
) -> Points:
    """A latitude and a longitude, in `units` or else in the only unit that their values fit."""
    points = _read_pair(table, pair, in_degrees=True)
    if units is None:
        known = with_position(points.values)
        possible = angle_units.possible_units(known) or ["degrees"]
        if crs and "degrees" in possible:
            possible = ["degrees"]
        if len(possible) > 1:
            flags = " or ".join(f"--units {unit}" for unit in possible)
            if "degrees_e6" in possible:  # these are as small as a map's coordinates may be
                flags += ", or if they are projected metres with --crs EPSG:N"
            remedy = remedy or f"say which with {flags}"
            raise angle_units.ambiguity(known, possible, table.path, remedy)
        (units,) = possible
        if units != "degrees":
            points = points.noting(f"took the positions as {angle_units.DESCRIPTIONS[units]}")
    return replace(points, values=angle_units.to_degrees(points.values, units))


def _read_unlabelled(
    table: Table,
    pair: Pair,
    crs: str | None,
    units: str | None,
    *,
    is_guessed: bool = False,
    named_xy: bool = False,
) -> Points:
    """Two columns whose names do not say degrees, so their values or the options must tell."""
    points = _read_pair(table, pair, in_degrees=False)
    labels = " and ".join(map(table.label, pair))
    if is_projected(crs):
        return points
    looks = Looks.DEGREES if crs or units else judge(points.values)
    if crs == LOCAL:
        looks = Looks.METRES
    elif not named_xy and guessing.may_be_scaled(points.values):
        looks = Looks.DEGREES
    if looks is Looks.PROJECTED:
        raise InputError(
            f"columns {labels} look like projected coordinates; name their system "
            "with --crs EPSG:N, or take them as they are with --crs local",
            table.path,
        )
    if looks is Looks.UNCLEAR and not named_xy:
        raise InputError(
            f"columns {labels} may be degrees or metres; "
            "say which with --crs EPSG:4326 or --crs local",
            table.path,
        )
    if looks is Looks.METRES and not crs and guessing.may_be_ddmm(points.values):
        raise InputError(
            f"columns {labels} may be degrees and minutes (ddmm.mmm) or metres; "
            "say which with --units ddmm or --crs local",
            table.path,
        )
    if looks is not Looks.DEGREES:
        return _read_metres(table, pair, may_move=is_guessed, is_stated=crs == LOCAL)

    scale = "degrees_e7" if guessing.may_be_scaled(points.values) else "degrees"
    size = sizes(angle_units.to_degrees(points.values, units or scale))
    longitude_first = size[1] <= 90 if named_xy else size[0] > 90  # on a map, x is the longitude
    pair = (pair[1], pair[0]) if longitude_first else pair
    note = "took column {} as the latitude and {} as the longitude".format(*map(table.label, pair))
    if size.max() <= 90 and not table.header:  # the other order is a place on Earth too
        note += f"; --columns {pair[1] + 1},{pair[0] + 1} swaps them"
    return _read_angles(table, pair, units, crs=crs).noting(note)


def _read_metres(table: Table, pair: Pair, may_move: bool, is_stated: bool) -> Points:
    """With `may_move`, the columns are not the user's choice, and y may be a height."""
    ground = guessing.ground_pair(table, pair) if may_move else pair
    points = _read_pair(table, ground, in_degrees=False)
    note = "took columns {} and {} as x and y in local metres".format(*map(table.label, ground))
    if ground != pair:
        return points.noting(f"{note}, and column {table.label(pair[1])} as the height")
    return points if is_stated else points.noting(note)


def _ordered_as(points: Points, sample: tuple[float, float]) -> Points:
    """The letters N, S, E and W overrule the columns' order and names."""

    def holds(position: tuple[float, float]) -> bool:
        return bool(np.isclose(points.values, position, rtol=0, atol=1e-9).all(axis=1).any())

    if holds(sample) or not holds((sample[1], sample[0])):
        return points
    note = "took the column with N or S as the latitude"
    return replace(points, values=points.values[:, ::-1], notes=(note,))


def _with_variance(points: Points, table: Table) -> Points:
    column = by_name.find_variance(table)
    if column is None or not any(table.texts(column)):
        return points
    if all(len(cell.lstrip("-")) <= 1 for cell in table.texts(column)):
        return points.noting(f"column {table.label(column)} holds status codes, not variances")
    variance = table.numbers(column, allow_missing=True)
    return replace(points, variance=np.where(variance >= 0, variance, np.nan))


def _noting_names(points: Points, table: Table, pair: Pair) -> Points:
    if points.notes or by_name.is_plain(table, pair):
        return points
    first, second = map(table.label, pair)
    return points.noting(f"took the position from columns {first} and {second}")
