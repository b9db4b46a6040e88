"""Routes in a GPS receiver's NMEA 0183 log."""

from __future__ import annotations

import functools
import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slalom_core import InputError
from slalom_core.files import read_bytes, read_text
from slalom_localization.routes.points import Points

# A logger may put a time before each sentence, and a receiver its binary messages between them.
_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|GNS|RMC|GLL|GST),[^$*\n]{0,200})(?:\*([0-9A-Fa-f]{2}))?")
_ANGLE = re.compile(r"(\d{0,3})([0-5]\d(?:\.\d*)?)", re.ASCII)  # degrees, and then minutes
_SNIFFED_CHARACTERS = 1 << 16


class _Layout(NamedTuple):
    """Where a sentence has each field."""

    time: int
    latitude: int  # followed by N or S, the longitude, and E or W
    status: int
    no_fix: str  # the characters that the status consists of while there is no fix


_LAYOUTS = {  # with the most precise first
    "GGA": _Layout(time=1, latitude=2, status=6, no_fix="0"),
    "GNS": _Layout(time=1, latitude=2, status=6, no_fix="N"),
    "RMC": _Layout(time=1, latitude=3, status=2, no_fix="V"),
    "GLL": _Layout(time=5, latitude=1, status=6, no_fix="V"),
}


@dataclass
class _Epoch:
    """The sentences that tell of one moment."""

    time: str
    line: int
    positions: dict[str, tuple[float, float] | None] = field(default_factory=dict)  # by sentence
    variance: float = math.nan

    @property
    def position(self) -> tuple[float, float] | None:
        return next((self.positions[kind] for kind in _LAYOUTS if kind in self.positions), None)


def read_if_nmea(path: Path) -> str | None:
    """The file's text, if it is an NMEA log."""
    try:
        text = read_text(path)
    except InputError:  # binary messages, or zeros from a power cut
        text = read_bytes(path).decode("latin-1")
    start = text[:_SNIFFED_CHARACTERS].lstrip()
    is_other = start.startswith(("<", "{")) or re.match(r"[^$\n]*\blat", start, re.IGNORECASE)
    is_named = path.suffix.lower() in (".nmea", ".nma", ".ubx")
    return text if is_named or (_SENTENCE.search(start) and not is_other) else None


def read_nmea_points(text: str, path: Path) -> Points:
    """Such a log always has moments with no fix and garbled lines, so they are left out."""
    damaged: list[int] = []
    epochs = [epoch for epoch in _epochs(text, damaged) if epoch.positions]
    fixes = [epoch for epoch in epochs if epoch.position]
    if len(damaged) > sum(len(epoch.positions) for epoch in epochs):
        problem = (
            "most of its sentences fail their checksum; was it edited, or the baud rate wrong?"
        )
        raise InputError(problem, path, damaged[0])
    if not fixes:
        cause = "the receiver never had a fix" if epochs else "it has no GGA, GNS, RMC or GLL line"
        raise InputError(f"holds no position: {cause}", path)

    variance = np.array([epoch.variance for epoch in fixes])
    points = Points(
        path,
        values=np.array([epoch.position for epoch in fixes]),
        lines=np.array([epoch.line for epoch in fixes]),
        variance=variance if np.isfinite(variance).any() else None,
    )
    if lost := [epoch.line for epoch in epochs if not epoch.position]:
        points = points.noting(f"left out {_counted(lost, 'point')} with no fix{_first(lost)}")
    if damaged:
        sentences = _counted(damaged, "sentence")
        points = points.noting(
            f"left out {sentences} with a bad checksum or field{_first(damaged)}"
        )
    return points


def _epochs(text: str, damaged: list[int]) -> list[_Epoch]:
    epochs: list[_Epoch] = []
    for line, kind, fields in _sound_sentences(text, damaged):
        try:
            time = fields[_LAYOUTS[kind].time if kind in _LAYOUTS else 1]
            time = time.rstrip("0").rstrip(".") if "." in time else time
            if not epochs or epochs[-1].time != time or kind in epochs[-1].positions:
                epochs.append(_Epoch(time, line))
            if kind in _LAYOUTS:
                epochs[-1].positions[kind] = _position(fields, _LAYOUTS[kind])
            elif fields[6] and fields[7]:  # the standard deviations northwards and eastwards
                epochs[-1].variance = max(float(fields[6]), float(fields[7])) ** 2
        except (IndexError, ValueError, OverflowError):
            damaged.append(line)
    return epochs


def _sound_sentences(text: str, damaged: list[int]) -> Iterator[tuple[int, str, list[str]]]:
    """A sentence may lack its checksum only in a log where most do."""
    found = [
        (line, match[1], match[2], match[3])
        for line, content in enumerate(text.split("\n"), 1)
        for match in _SENTENCE.finditer(content)
    ]
    has_checksums = 2 * sum(checksum is not None for *_, checksum in found) >= len(found)
    for line, body, kind, checksum in found:
        actual = functools.reduce(operator.xor, map(ord, body))
        if int(checksum, 16) != actual if checksum else has_checksums:
            damaged.append(line)
        else:
            yield line, kind, body.strip().split(",")


def _position(fields: list[str], layout: _Layout) -> tuple[float, float] | None:
    latitude, north_south, longitude, east_west = fields[layout.latitude : layout.latitude + 4]
    if not (fields[layout.status].strip(layout.no_fix) and latitude and longitude):
        return None
    position = _degrees(latitude, north_south, "NS"), _degrees(longitude, east_west, "EW")
    return position if any(position) else None


def _degrees(angle: str, hemisphere: str, hemispheres: str) -> float:
    match = _ANGLE.fullmatch(angle)
    if not match or hemisphere not in (*hemispheres,):
        raise ValueError(angle)
    size = int(match[1] or 0) + float(match[2]) / 60
    return size if hemisphere == hemispheres[0] else -size


def _counted(items: list[int], noun: str) -> str:
    return f"1 {noun}" if len(items) == 1 else f"{len(items)} {noun}s"


def _first(lines: list[int]) -> str:
    return f", on line {lines[0]}" if len(lines) == 1 else f", from line {min(lines)} on"
