"""Find a board's corners in an image."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from slalom_calibration import opencv
from slalom_calibration.boards.board import Board
from slalom_calibration.corners.charuco import guess_charuco_corners
from slalom_calibration.corners.subpixel import refine_corners, sample
from slalom_calibration.imaging.images import as_grey
from slalom_calibration.opencv import Image
from slalom_core import Floats, Ints

MIN_CORNERS = 6
MIN_CHESSBOARD_SHARE = 0.8  # of a chessboard's corners; glare or a finger may hide the rest
SEARCH_SIDE_PX = 800  # the search starts on a copy of about this size
MIN_LAYOUT_LEAD = 3  # corners, by which one ChArUco layout must beat the other to be believed


@dataclass(frozen=True, eq=False)
class Detection:
    ids: Ints  # (N,) ascending indices into `Board.points`
    pixels: Floats  # (N, 2)
    legacy_layout: bool | None = None  # of a ChArUco board; None if the image does not tell


def detect_corners(image: Image, board: Board, thorough: bool = True) -> Detection | None:
    """The corners that can be trusted, or None if they are too few to place the board.

    A chessboard must be whole in the image. If it `is_symmetric`, its x axis is taken to point
    rightwards. Without `thorough`, a hard image is given up quickly, as suits live video.
    """
    grey = as_grey(image)
    if min(grey.shape) < 32:
        return None
    copies = itertools.islice(search_copies(grey), None if thorough else 1)
    if board.marker_m is None:
        found = (_detect_chessboard(grey, *copy, board, thorough) for copy in copies)
        return next(filter(None, found), None)
    best, marker_m = None, board.marker_m
    for copy in copies:
        detection = _detect_charuco(grey, *copy, board, marker_m)
        if detection and (best is None or len(detection.ids) > len(best.ids)):
            best = detection
            board = with_layout(board, [best])
            if len(best.ids) == len(board.points):
                break
    return best


def with_layout(board: Board, detections: Iterable[Detection | None]) -> Board:
    """The board with the ChArUco layout that most of these show, if any of them shows one."""
    votes = [each.legacy_layout for each in detections if each and each.legacy_layout is not None]
    return replace(board, legacy_layout=2 * sum(votes) > len(votes)) if votes else board


def search_copies(grey: Image) -> Iterator[tuple[Image, float]]:
    """Copies to search in, the quickest first, each with the factor by which it is smaller."""

    def resized(scale: float) -> Image:
        method = cv2.INTER_AREA if scale > 1 else cv2.INTER_LINEAR
        copy: Image = cv2.resize(grey, None, fx=1 / scale, fy=1 / scale, interpolation=method)
        return copy

    coarse = max(1, round(max(grey.shape) / SEARCH_SIDE_PX))
    fine = coarse // 2 or 0.5
    yield resized(coarse), coarse
    yield cv2.equalizeHist(resized(coarse)), coarse  # for a dim board
    yield resized(fine), fine  # for a small one


def _detect_charuco(
    grey: Image, small: Image, scale: float, board: Board, marker_m: float
) -> Detection | None:
    """With an odd number of squares across, the two layouts differ only by a shift of one square.

    Only the board's left or right side then tells them apart: there the wrong layout expects
    corners that are not in the image, and overlooks others that are.
    """
    markers, outlines = opencv.find_markers(small, board.dictionary)
    margin = (1 - marker_m / board.square_m) / 2
    scored = []
    for layout in board.possible_layouts:
        ids, guesses = guess_charuco_corners(board, layout, markers, (outlines + 0.5) * scale - 0.5)
        if len(ids) >= MIN_CORNERS:
            pixels, is_good = refine_corners(grey, board.cells[ids], guesses, 0.6 * margin)
            absent = ~is_good & np.isfinite(sample(grey, guesses))
            score = int(is_good.sum() - absent.sum())
            scored.append((score, Detection(ids[is_good], pixels[is_good], layout)))
    if not scored:
        return None
    detection = max(scored, key=lambda each: each[0])[1]
    if len(scored) == 2 and abs(scored[0][0] - scored[1][0]) < MIN_LAYOUT_LEAD:
        detection = replace(scored[0][1], legacy_layout=None)
    cells = board.cells[detection.ids]
    # A pose needs corners off any one line, and one alone is too weak.
    if (
        len(cells) < MIN_CORNERS
        or np.linalg.svd(cells - cells.mean(axis=0), compute_uv=False)[1] < 1
    ):
        return None
    return detection


def _detect_chessboard(
    grey: Image, small: Image, scale: float, board: Board, thorough: bool
) -> Detection | None:
    for find in (opencv.find_grid_quickly, opencv.find_grid_thoroughly)[: 1 + thorough]:
        grid = find(small, board.columns, board.rows)
        if grid is None:
            continue
        grid = _in_board_order(grey, (grid + 0.5) * scale - 0.5)
        if not _is_chequered(grey, grid):
            continue
        pixels, is_good = refine_corners(grey, board.cells, grid.reshape(-1, 2), 0.3)
        is_enough = is_good.mean() >= MIN_CHESSBOARD_SHARE
        if is_enough and not _goes_on(grey, pixels.reshape(grid.shape)):
            return Detection(np.flatnonzero(is_good), pixels[is_good])
    return None


def _in_board_order(grey: Image, grid: Floats) -> Floats:
    """Seen from the front, with a black square first if that tells the turns apart."""
    (xu, xv), (yu, yv) = (np.diff(grid, axis=axis).mean(axis=(0, 1)) for axis in (1, 0))
    if xu * yv < xv * yu:
        grid = grid[::-1]

    def preference(turned: Floats) -> tuple[bool, float]:
        centres = (turned[:-1, :-1] + turned[1:, :-1] + turned[:-1, 1:] + turned[1:, 1:]) / 4
        brightness = sample(grey, centres)
        is_odd = np.indices(centres.shape[:2]).sum(axis=0) % 2 == 1
        starts_black = np.nanmean(brightness[~is_odd]) < np.nanmean(brightness[is_odd])
        return bool(starts_black), float(np.mean(turned[:, -1, 0] - turned[:, 0, 0]))

    turns = (np.rot90(grid, quarters) for quarters in range(4))
    return max((turned for turned in turns if turned.shape == grid.shape), key=preference)


def _is_chequered(grey: Image, grid: Floats) -> bool:
    """Whether each cell is one square: OpenCV also reports every other row of a larger board."""
    shares = np.array([0.2, 0.5, 0.8])[:, None, None, None]
    across = grid[:, :-1] + shares * np.diff(grid, axis=1)
    brightness = sample(grey, across[:, :-1] + shares[..., None] * np.diff(across, axis=1))
    signs = (-1.0) ** np.indices(brightness.shape[2:]).sum(axis=0)
    agreements = (
        (np.diff(brightness, axis=axis) * np.diff(signs, axis=axis) > 0).mean() for axis in (-1, -2)
    )
    return all(abs(2 * share - 1) > 0.8 for share in agreements)


def _goes_on(grey: Image, grid: Floats) -> bool:
    """Whether the squares go on past a side: OpenCV also reports parts of a larger board."""
    for quarters in range(4):
        first, second, third = np.rot90(grid, quarters)[:3]
        edge = 3 * first - 3 * second + third  # where the board should end
        rows = np.stack([first + 0.3 * (second - first), edge + 0.3 * (edge - first)])
        inside, outside = np.diff(sample(grey, (rows[:, 1:] + rows[:, :-1]) / 2), axis=1)
        # Two rows apart, the squares of a board have the same colours.
        if np.mean(outside * inside > 0.5 * inside**2) > 0.75:
            return True
    return False
