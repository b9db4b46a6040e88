"""When the board that was described is not found: which one is there?"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from slalom_calibration import opencv
from slalom_calibration.boards.board import Board
from slalom_calibration.corners.detection import detect_corners, search_copies
from slalom_calibration.opencv import Image
from slalom_core import InputError

# A family's smaller dictionaries are the first markers of its largest.
MARKER_FAMILIES = (*(f"DICT_{n}X{n}_1000" for n in (4, 5, 6, 7)), "DICT_ARUCO_ORIGINAL")
MIN_MARKERS = 6  # fewer may be chance patterns


def find_other_board(images: Iterable[Image], given: Board) -> str | None:
    """The mistake and its remedy, once two images agree on it."""
    remedies = set()
    for image in images:
        small, _ = next(search_copies(image))
        remedy = _other_charuco(small, given) or _other_chessboard(small, given)
        if remedy and remedy in remedies:
            return remedy
        remedies.add(remedy)
    return None


def _other_chessboard(image: Image, given: Board) -> str | None:
    columns, rows = given.columns, given.rows
    for other in _chessboards(image, given):
        if not detect_corners(image, other):
            continue
        option = f"--board {other.columns}x{other.rows}"
        if given.marker_m is not None:
            return f"the images show a chessboard without markers; use {option} and no --marker"
        if (other.columns + 1, other.rows + 1) == (columns, rows):
            return f"{columns}x{rows} counts its squares, not its inner corners; use {option}"
        if sorted((other.columns, other.rows)) != sorted((columns, rows)):
            return f"the images show {other.columns}x{other.rows} inner corners; use {option}"
    return None


def _chessboards(image: Image, given: Board) -> Iterator[Board]:
    with contextlib.suppress(InputError):
        yield Board(given.columns - 1, given.rows - 1, given.square_m)
    with contextlib.suppress(InputError):
        if size := opencv.find_grid_size(image):
            yield Board(*size, given.square_m)


def _other_charuco(image: Image, given: Board) -> str | None:
    if not opencv.has_markers():
        return None
    names = (given.dictionary, *MARKER_FAMILIES)
    counts = {name: len(set(opencv.find_markers(image, name)[0])) for name in names}
    family = max(counts, key=counts.__getitem__)
    if counts[family] < MIN_MARKERS:
        return None
    if given.marker_m is None:
        return (
            f"it is a ChArUco board; count its squares, and add --marker and --dictionary {family}"
        )
    if family != given.dictionary:
        return f"its markers are from another dictionary; use --dictionary {family}"
    columns, rows = given.columns, given.rows
    for across, down in ((rows, columns), (columns + 1, rows + 1), (rows + 1, columns + 1)):
        with contextlib.suppress(InputError):
            if detect_corners(image, replace(given, columns=across, rows=down)):
                return (
                    f"count its squares, across and then down; use --board {across + 1}x{down + 1}"
                )
    return "its markers are there, but laid out otherwise; check --board and the size of --marker"
