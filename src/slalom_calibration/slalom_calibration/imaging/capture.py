"""Keeps the pairs of live video that a calibration wants: the board still, and somewhere new."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slalom_calibration.boards.board import Board
from slalom_calibration.corners.detection import detect_corners
from slalom_calibration.imaging.coverage import bare_regions, movement
from slalom_calibration.imaging.images import read_image, write_png
from slalom_calibration.imaging.views import Views
from slalom_calibration.opencv import Image
from slalom_calibration.results.result import ADVISED_VIEWS
from slalom_core import Floats, InputError, Parameters, parameter


@dataclass(frozen=True)
class SelectionParameters(Parameters):
    still_time: float = parameter(
        0.5, "How long the board must stay still before a pair is saved", "s", 0, 60
    )
    still_px: float = parameter(
        1.5, "How far the board's corners may move while it counts as still", "px", 0.01, 100
    )
    new_view: float = parameter(
        0.05,
        "How far the corners must be from every saved view, as a share of the image's width",
        "",
        0.02,
        1,
    )


class PairCollector:
    """Carries on from the pairs already in `folder`, and never writes over one."""

    def __init__(self, folder: Path, board: Board, parameters: SelectionParameters) -> None:
        self._folder, self._board, self._parameters = folder, board, parameters
        self._saved: list[Floats] = []  # each pair's (2, corners, 2) pixels
        self._size: tuple[int, int] | None = None
        self._resting: tuple[float, Floats] | None = None  # since when, and where
        names = (re.search(r"(\d+)$", file.stem) for file in folder.glob("*/*"))
        numbers = sorted({int(name[1]) for name in names if name})
        self._next_number = max(numbers, default=0) + 1
        for files in map(self._files, numbers):
            if all(file.is_file() for file in files):
                left, right = map(read_image, files)
                self._saved.append(self._corners(left, right))
                self._size = left.shape[1], left.shape[0]

    @property
    def count(self) -> int:
        return len(self._saved)

    def offer(self, stamp: float, left: Image, right: Image) -> str:
        """Save the grey pair if it is wanted. Returns what to do with the board next."""
        size = left.shape[1], left.shape[0]
        if left.shape != right.shape or self._size not in (None, size):
            raise InputError(f"mixed image sizes; the cameras and {self._folder} must all have one")
        seen = self._corners(left, right)
        if not np.isfinite(seen).any(axis=(1, 2)).all():
            self._resting = None
            return "show the board to both cameras"
        if self._is_new(seen, size[0]):
            if not self._has_rested(stamp, seen.reshape(-1, 2)):
                return "hold the board still"
            for file, image in zip(self._files(self._next_number), (left, right), strict=True):
                write_png(file, image)
            self._saved.append(seen)
            self._size, self._next_number = size, self._next_number + 1
        self._resting = None
        return "move or tilt the board to a new view"

    def advice(self) -> str:
        if self._size and (bare := bare_regions(np.array(self._saved), self._size)):
            return f"no views yet in: {', '.join(bare)}"
        return "that is enough" if self.count >= ADVISED_VIEWS else f"{ADVISED_VIEWS} are advised"

    def _files(self, number: int) -> list[Path]:
        return [self._folder / side / f"{side}_{number:03}.png" for side in ("left", "right")]

    def _corners(self, left: Image, right: Image) -> Floats:
        found = [detect_corners(image, self._board, thorough=False) for image in (left, right)]
        views = Views.from_detections(self._board, (left.shape[1], left.shape[0]), [found])
        return views.seen[:, 0]

    def _is_new(self, seen: Floats, width: int) -> bool:
        distances = (movement(seen[0], saved[0]) for saved in self._saved)
        return all(distance > self._parameters.new_view * width for distance in distances)

    def _has_rested(self, stamp: float, pixels: Floats) -> bool:
        if (
            self._resting is None
            or stamp < self._resting[0]  # a bag has looped
            or movement(pixels, self._resting[1]) > self._parameters.still_px
        ):
            self._resting = stamp, pixels
        return stamp - self._resting[0] >= self._parameters.still_time
