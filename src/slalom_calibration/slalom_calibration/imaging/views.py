"""From image files to the corners seen in them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slalom_calibration.boards.board import Board
from slalom_calibration.corners.board_search import find_other_board
from slalom_calibration.corners.detection import Detection, detect_corners
from slalom_calibration.imaging.images import read_image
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
class _Look:
    size: tuple[int, int] | None = None  # None if the file cannot be read
    detection: Detection | None = None
    trouble: str | None = None


def find_views(
    files: Sequence[Sequence[Path]], board: Board, on_image: Callable[[], object] = lambda: None
) -> Views:
    """Search each view's [image] or [left, right], on all cores. `on_image` is for progress."""
    paths = [path for view in files for path in view]
    looks: dict[Path, _Look] = {}

    def search(wanted: Iterable[Path]) -> None:
        todo = [path for path in dict.fromkeys(wanted) if path not in looks]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS)) as pool:
            found = pool.map(lambda path: _look(path, board), todo)
            for path, look in zip(todo, found, strict=True):
                looks[path] = look
                on_image()

    search(paths[index] for index in np.linspace(0, len(paths) - 1, PROBES).astype(int))
    _check_board(looks, board)
    search(paths)
    if not any(look.detection for look in looks.values()):
        unreadable = [look.trouble for look in looks.values() if look.trouble and not look.size]
        raise InputError(
            unreadable[0]
            if len(unreadable) == len(looks)
            else f"no board found in any of the {len(looks)} images. Looked for a {board}. It must "
            "be sharp and evenly lit; a chessboard must be whole, with a white border"
        )
    return Views.from_detections(
        board,
        _common_size(looks),
        [[looks[path].detection for path in view] for view in files],
        [" + ".join(dict.fromkeys(path.name for path in view)) for view in files],
        [trouble for path in paths if (trouble := looks[path].trouble)],
    )


def _look(path: Path, board: Board) -> _Look:
    try:
        image = read_image(path)
    except InputError as error:
        return _Look(trouble=str(error))
    detection = detect_corners(image, board)
    return _Look(
        (image.shape[1], image.shape[0]),
        detection,
        None if detection else f"{path}: no board found",
    )


def _check_board(looks: dict[Path, _Look], board: Board) -> None:
    """Refuse the board if the images that lack it, being most, agree on another."""
    missed = [path for path, look in looks.items() if look.size and not look.detection]
    if len(missed) > len(looks) / 2 and (
        remedy := find_other_board(map(read_image, missed), board)
    ):
        raise InputError(f"no {board} found: {remedy}", missed[0])


def _common_size(looks: dict[Path, _Look]) -> tuple[int, int]:
    sizes = {path: look.size for path, look in looks.items() if look.size}
    (width, height), count = Counter(sizes.values()).most_common(1)[0]
    for path, size in sizes.items():
        if size != (width, height):
            raise InputError(
                f"mixed image sizes: this is {size[0]}x{size[1]}, but {count} of the {len(sizes)} "
                f"images are {width}x{height}. Take them all at the size that you will use",
                path,
            )
    return width, height
