"""Which columns of a table hold the position, going by their names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from slalom_core import InputError, suggest
from slalom_core.files import Table, column_name

Pair = tuple[int, int]


def _axes(first: str, second: str) -> dict[str, int]:
    return {word: axis for axis, words in enumerate((first, second)) for word in words.split()}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DEGREE_AXES = _axes(
    "lat latitude lattitude latitud breite breitengrad 위도 纬度 緯度 широта",
    "lon long lng longitude longtitude longitud länge längengrad 경도 经度 経度 долгота",
)
METRE_AXES = _axes("x east easting", "y north northing")

# The other words of a name: they say nothing, or say that it is a position, or say that it is not.
_UNITS = _words("deg degree degrees dd decimal wgs84 wgs 84 n e m metres meters")
_ANGLE_UNITS = {
    **dict.fromkeys(("deg", "degree", "degrees"), "degrees"),
    **dict.fromkeys(("rad", "rads", "radian", "radians"), "radians"),
    **dict.fromkeys(("e7", "1e7", "dege7"), "degrees_e7"),
    **dict.fromkeys(("e6", "1e6", "dege6"), "degrees_e6"),
}
_POSITIONS = _words(
    "gps gnss rtk ublox fix navsat navsatfix field raw measured actual current pos position pose "
    "point coord coordinate waypoint wp location vehicle car robot local global map odom enu utm"
)
_LOOK_ALIKE = re.compile(
    r"\b(pred|est|kalman|filter|err|std|sd|sig|var|cov|acc|vel|speed|force|jerk|orient|quat|twist"
    r"|angular|linear|gyr|mag|target|goal|dest|home|origin|offset|delta|diff|dir|hem|rad|mm\b"
    r"|cm\b|km\b|ft\b|feet|px\b|pixel|g\b)"
)
_RUN_TOGETHER = re.compile(
    r"(lat+itude|longt?itude|deg(?:rees)?\b|(?:(?<=lat)|(?<=lon)|(?<=lng))(?:e[67]|rad)\b"
    r"|\b(?:gps|gnss|rtk|utm|pos|pred(?:icted)?)(?=lat|lon|lng|[xy]\b))"
)
_VARIANCE = re.compile(
    r"(field_|gps_)?(pos_|position_|horizontal_|x_)?(cov|covariance|var|variance)(_?00?|_xx?)?(_m.?)?"
)


def _split_name(name: str) -> list[str]:
    return _RUN_TOGETHER.sub(r" \1 ", name.replace("_", " ")).split()


def find_pair(table: Table, axes: Mapping[str, int]) -> Pair | None:
    """The two columns named alike but for their axis. The plainest names win."""
    groups: dict[tuple[str, ...], tuple[list[int], list[int]]] = {}
    for column, name in enumerate(table.header):
        words = _split_name(name)
        found = {axes[word] for word in words if word in axes}
        others = tuple(word for word in words if word not in axes and word not in _UNITS)
        meaning = [word for word in others if axes is not DEGREE_AXES or word not in _ANGLE_UNITS]
        if len(found) == 1 and not _LOOK_ALIKE.search(" ".join(meaning)):
            groups.setdefault(others, ([], []))[found.pop()].append(column)

    ranks = {
        others: 0 if not others else 1 if {*_POSITIONS, *_ANGLE_UNITS}.issuperset(others) else 2
        for others, columns in groups.items()
        if all(columns)
    }
    if not ranks:
        return None
    least = min(ranks.values())
    best = [groups[others] for others, rank in ranks.items() if rank == least]
    firsts, seconds = ([column for group in best for column in group[axis]] for axis in (0, 1))
    if len(firsts) > 1 or len(seconds) > 1:
        names = ", ".join(table.header[column] for column in sorted(firsts + seconds))
        example = f"--columns {firsts[0] + 1},{seconds[0] + 1}"
        message = f"has several positions ({names}); choose two columns, as in {example}"
        raise InputError(message, table.path)
    return firsts[0], seconds[0]


def is_plain(table: Table, pair: Pair) -> bool:
    """Whether the names leave nothing to assume."""
    known = {*DEGREE_AXES, *METRE_AXES, *_UNITS, *_ANGLE_UNITS}
    return all(known.issuperset(_split_name(table.header[column])) for column in pair)


def stated_unit(table: Table, pair: Pair) -> str | None:
    """The unit of angle that both names give, as in `lat_rad` or `latitudeE7`."""
    if not table.header:
        return None
    first, second = (
        [_ANGLE_UNITS[word] for word in _split_name(table.header[column]) if word in _ANGLE_UNITS]
        for column in pair
    )
    return first[-1] if first and first == second else None  # `lat_deg_e7` is not in degrees


def names_an_axis(table: Table) -> bool:
    """Even in a look-alike's name, or without the other axis."""
    axes = {*DEGREE_AXES, *METRE_AXES}
    return any(axes.intersection(_split_name(name)) for name in table.header)


def chosen_pair(table: Table, names: Sequence[str]) -> Pair:
    """The columns that the user gave, by name or by place from 1."""
    columns = []
    for name in map(column_name, names):
        is_place = name.isdecimal() and 1 <= int(name) <= table.width
        column = int(name) - 1 if is_place else table.find(name)
        if column is None:
            remedy = suggest(name, table.header) if table.header else f"use 1 to {table.width}"
            raise InputError(f"has no column '{name}' for --columns; {remedy}", table.path)
        columns.append(column)
    if len(columns) != 2 or columns[0] == columns[1]:
        raise InputError("--columns takes two different columns: LAT,LON or X,Y")
    return columns[0], columns[1]


def find_variance(table: Table) -> int | None:
    return next((i for i, name in enumerate(table.header) if _VARIANCE.fullmatch(name)), None)
