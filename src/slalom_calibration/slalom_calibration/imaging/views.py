"""From image files to the corners seen in them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slalom_calibration.boards.board import Board
from slalom_calibration.corners.board_search import find_other_board
from slalom_calibration.corners.detection import Detection, detect_corners, with_layout
from slalom_calibration.imaging.images import Picture
from slalom_core import Floats, InputError

PROBES = 6  # images searched first, so that a wrong board is named without searching them all
MAX_THREADS = 16  # each holds a few copies of an image


@dataclass(frozen=True, eq=False)
class Views:
    """A view is one moment: an image of the board from each camera."""

    board: Board
    size: tuple[int, int]  # width and height of every image
    names: tuple[str, ...]
    seen: Floats  # (cameras, views, corners, 2) pixels; NaN where not seen
    skipped: tuple[str, ...] = ()  # the images that were of no use, each with its reason

    @classmethod
    def from_detections(
        cls,
        board: Board,
        size: tuple[int, int],
        detections: Sequence[Sequence[Detection | None]],
        names: Sequence[str] | None = None,
        skipped: Sequence[str] = (),
    ) -> Views:
        """For each view: [detection], or [left, right]. None where the board was not found."""
        seen = np.full(
            (max(map(len, detections), default=1), len(detections), len(board.points), 2), np.nan
        )
        for view, of_view in enumerate(detections):
            for camera, detection in enumerate(of_view):
                if detection is not None:
                    seen[camera, view, detection.ids] = detection.pixels
        names = names or [f"view {view}" for view in range(len(detections))]
        return cls(board, size, tuple(names), seen, tuple(skipped))


@dataclass(frozen=True)
class Search:
    """What was found in one picture."""

    size: tuple[int, int] | None = None  # None if the file cannot be read
    detection: Detection | None = None
    warning: str | None = None  # why there is no detection


def find_views(
    files: Sequence[Sequence[Path | Picture]],
    board: Board,
    on_image: Callable[[], object] = lambda: None,
) -> Views:
    """Search each view's [image] or [left, right], on all cores. `on_image` is for progress."""
    views = [[each if isinstance(each, Picture) else Picture(each) for each in v] for v in files]
    pictures = [picture for view in views for picture in view]
    found = search_pictures(pictures, board, on_image)
    if not any(each.detection for each in found.values()):
        unreadable = [each.warning for each in found.values() if each.warning and not each.size]
        raise InputError(
            unreadable[0]
            if len(unreadable) == len(found)
            else f"no board found in any of the {len(found)} images. Looked for a {board}. It must "
            "be sharp and evenly lit; a chessboard must be whole, with a white border"
        )
    return Views.from_detections(
        board,
        common_size(found),
        detections=[[found[picture].detection for picture in view] for view in views],
        names=[" + ".join(dict.fromkeys(picture.path.name for picture in view)) for view in views],
        skipped=list(dict.fromkeys(filter(None, (found[each].warning for each in pictures)))),
    )


def search_pictures(
    pictures: Sequence[Picture], board: Board, on_image: Callable[[], object] = lambda: None
) -> dict[Picture, Search]:
    """Refuses a board that is plainly not the one shown. All are read with one ChArUco layout."""
    found: dict[Picture, Search] = {}

    def search(wanted: Iterable[Picture], board: Board, report: Callable[[], object]) -> None:
        todo = list(dict.fromkeys(wanted))
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS)) as pool:
            results = pool.map(lambda picture: _search(picture, board), todo)
            for picture, result in zip(todo, results, strict=True):
                found[picture] = result
                report()

    probes = np.linspace(0, len(pictures) - 1, PROBES).astype(int)
    search((pictures[index] for index in probes), board, on_image)
    _check_board(found, board)
    search((picture for picture in pictures if picture not in found), board, on_image)

    settled = with_layout(board, (each.detection for each in found.values()))
    misread = [
        picture
        for picture, each in found.items()
        if each.detection and bool(each.detection.legacy_layout) != settled.possible_layouts[0]
    ]
    search(misread, settled, lambda: None)
    return found


def common_size(found: Mapping[Picture, Search]) -> tuple[int, int]:
    """Width and height, which all the pictures that could be read must share."""
    sizes = {picture: each.size for picture, each in found.items() if each.size}
    (width, height), count = Counter(sizes.values()).most_common(1)[0]
    for picture, size in sizes.items():
        if size != (width, height):
            raise InputError(
                f"mixed image sizes: this is {size[0]}x{size[1]}, but {count} of the {len(sizes)} "
                f"images are {width}x{height}. Take them all at the size that you will use",
                str(picture),
            )
    return width, height


def _search(picture: Picture, board: Board) -> Search:
    try:
        image = picture.read()
    except InputError as error:
        return Search(warning=str(error))
    detection = detect_corners(image, board)
    warning = None if detection else f"{picture}: no board found"
    return Search((image.shape[1], image.shape[0]), detection, warning)


def _check_board(found: Mapping[Picture, Search], board: Board) -> None:
    """Refuse the board if the images that lack it, being most, agree on another."""
    missed = [picture for picture, each in found.items() if each.size and not each.detection]
    if len(missed) > len(found) / 2 and (
        remedy := find_other_board(map(Picture.read, missed), board)
    ):
        raise InputError(f"no {board} found: {remedy}", str(missed[0]))
