"""Angles that are written as people write them, such as 34°36'00.5"S, to decimal degrees."""

from __future__ import annotations

import re
from dataclasses import dataclass

_SAMPLE_LINES = 50
_DECIMAL = r"\d{1,3}(?:\.\d+|,\d+(?=\s?[°º˚'′’\"″”]))?"  # noqa: RUF001
_ANGLE = re.compile(
    rf"""
    (?<![\w.:+-])(?P<quote>")?
    (?:(?P<before>[NSEW])\ ?)?
    (?P<sign>[-+\N{{MINUS SIGN}}])?(?P<degrees>{_DECIMAL})
    (?:\ ?(?P<mark>[°º˚]|deg|d(?=\ ?\d)))?
    (?:
        (?(mark)\ ?|[ :])(?P<minutes>{_DECIMAL})(?P<minute_mark>\ ?['′’m])?
        (?:
            (?(minute_mark)\ ?|[ :])(?P<seconds>{_DECIMAL})
            (?:\ ?(?:[″”s]|''|′′|’’|(?(quote)""|")))?
        )?
    )?
    (?(before)|(?:\ ?(?P<after>[NSEW]))?)
    (?![\w.:°'])
    """,  # noqa: RUF001
    re.VERBOSE | re.ASCII,
)
_MAY_HOLD_AN_ANGLE = re.compile(r"[°º˚]|\d ?d|\d ?[NS]\b|\b[NS] ?\d")


@dataclass(frozen=True)
class Rewritten:
    text: str
    sample: tuple[float, float] | None  # one row's latitude and longitude, if letters tell which


def rewrite_angles(text: str) -> Rewritten | None:
    """The table in decimal degrees, or None unless most of its rows hold two such angles."""
    lines = text.split("\n")
    tail = [line for line in lines[-_SAMPLE_LINES:] if re.search(r"\d", line)]
    rows = [_angles(line) for line in tail if _MAY_HOLD_AN_ANGLE.search(line)]
    positions = [row for row in rows if sum(map(_is_surely_a_position, row)) >= 2]
    if 2 * len(positions) < max(len(tail), 1):
        return None
    by_axis = {_letter(m) in "NS": _degrees(m) for m in positions[0] if _letter(m)}
    has_letters = len(by_axis) == 2

    def decimal(match: re.Match[str]) -> str:
        # Among lettered angles, one with no letter may have been cut, and is refused as text.
        value = _degrees(match) if _letter(match) or (match["mark"] and not has_letters) else None
        return match[0] if value is None else f"{match['quote'] or ''}{value:.10f}"

    latitude, longitude = by_axis.get(True), by_axis.get(False)
    sample = None if latitude is None or longitude is None else (latitude, longitude)
    return Rewritten(_ANGLE.sub(decimal, text), sample)


def _angles(line: str) -> list[re.Match[str]]:
    """In `34.6 S 58.4 W` the letters are columns, which the table's reader knows."""
    has_only_spaces = not re.search(r"[,;|\t]", line)
    return [
        match
        for match in _ANGLE.finditer(line)
        if match["mark"] or match["minutes"] or not (has_only_spaces and " " in match[0])
    ]


def _is_surely_a_position(match: re.Match[str]) -> bool:
    """A roll or a heading may have a degree sign too, but no minutes and few decimals."""
    is_fine = match["minutes"] or len(match["degrees"]) > len("180.000")
    return bool(_letter(match) or (match["mark"] and is_fine))


def _letter(match: re.Match[str]) -> str:
    return match["before"] or match["after"] or ""


def _degrees(match: re.Match[str]) -> float | None:
    """None unless the parts are whole but for the last, and the minutes and seconds under 60."""
    texts = [match[name] for name in ("degrees", "minutes", "seconds") if match[name]]
    parts = [float(text.replace(",", ".")) for text in texts]
    if not all(text.isdigit() for text in texts[:-1]) or max(parts[1:], default=0) > 60:
        return None
    size: float = sum(part / 60**place for place, part in enumerate(parts))
    is_negative = _letter(match) in ("S", "W") or match["sign"] not in (None, "+")
    return -size if is_negative else size
