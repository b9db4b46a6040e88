"""Which hand pose goes with which target pose or image."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

from slalom_calibration.hand_eye.poses.pose_file import Entries
from slalom_core import InputError

MIN_SHARED = 2 / 3  # of the shorter side's indices; with fewer, the two count different things


@dataclass(frozen=True)
class Match:
    hand_rows: list[int]
    other_rows: list[int]
    method: str  # for people, as in "matched by index"
    skipped: dict[str, str]  # each entry that has no partner, with the reason


def match_entries(hand: Entries, other: Entries) -> Match:
    """By the images' names or by index where both sides have them, and otherwise in order."""
    if hand.images and other.images:
        # A Windows path splits at both kinds of slash.
        ours, theirs = (
            [PureWindowsPath(n).name for n in each.images or ()] for each in (hand, other)
        )
        if _mostly_shared(ours, theirs):
            return _join(hand, other, (ours, theirs), "by name")
    if hand.indices and other.indices:
        if _has_no_gap(hand.indices) and _has_no_gap(other.indices):
            # These are only row numbers. They may start from 0 or 1, and cannot show what is lost.
            _require_same_count(hand, other)
            first, second = (_ranks(each) for each in (hand.indices, other.indices))
            return _join(hand, other, (first, second), "by index")
        if _mostly_shared(hand.indices, other.indices):
            return _join(hand, other, (hand.indices, other.indices), "by index")
    _require_same_count(hand, other)
    rows = list(range(len(hand.labels)))
    return Match(rows, rows, "in order", {})


def _require_same_count(hand: Entries, other: Entries) -> None:
    if len(hand.labels) != len(other.labels):
        raise InputError(
            f"{hand.path} has {len(hand.labels)} {hand.kind}, but {other.path} has "
            f"{len(other.labels)} {other.kind}; remove those that have no partner, or give both "
            "sides an index that shows which are missing"
        )


def _has_no_gap(indices: Sequence[int]) -> bool:
    return max(indices) - min(indices) == len(indices) - 1


def _ranks(indices: Sequence[int]) -> list[int]:
    first = min(indices)
    return [index - first for index in indices]


def _mostly_shared(first: Sequence[Hashable], second: Sequence[Hashable]) -> bool:
    are_distinct = len(set(first)) == len(first) and len(set(second)) == len(second)
    shared = len(set(first) & set(second))
    return are_distinct and shared >= MIN_SHARED * min(len(first), len(second))


def _join(
    hand: Entries, other: Entries, keys: tuple[Sequence[Hashable], Sequence[Hashable]], method: str
) -> Match:
    hand_row, other_row = ({key: row for row, key in enumerate(each)} for each in keys)
    shared = [key for key in hand_row if key in other_row]
    skipped = {
        f"{own.labels[row]} of {own.path}": f"it has no partner in {partner.path}"
        for own, rows, partner, partners in (
            (hand, hand_row, other, other_row),
            (other, other_row, hand, hand_row),
        )
        for key, row in rows.items()
        if key not in partners
    }
    return Match([hand_row[k] for k in shared], [other_row[k] for k in shared], method, skipped)
