"""The calibration board: where its corners and markers are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_calibration import opencv
from slalom_core import Floats, InputError, Ints

MAX_CORNERS_ALONG = 50
SQUARE_RANGE_M = (1e-4, 1.0)
MAX_MARKER_SHARE = 0.9  # of the square; a corner needs some white around it
DEFAULT_DICTIONARY = "DICT_5X5_250"


@dataclass(frozen=True)
class Board:
    """A chessboard, or with `marker_m` a ChArUco board. `columns` and `rows` count inner corners.

    Seen from the front, x runs right, y down and z into the board. As in OpenCV, the origin is a
    chessboard's first inner corner, and the outer corner of a ChArUco board's first square.

    Before OpenCV 4.6, a ChArUco board with an even number of rows of squares started with a white
    one. `legacy_layout` says whether this one does; with None, the images decide.
    """

    columns: int
    rows: int
    square_m: float
    marker_m: float | None = None
    dictionary: str = DEFAULT_DICTIONARY
    legacy_layout: bool | None = None

    def __post_init__(self) -> None:
        if not all(3 <= count <= MAX_CORNERS_ALONG for count in (self.columns, self.rows)):
            raise InputError(
                f"a board needs 3 to {MAX_CORNERS_ALONG} inner corners along each side"
            )
        if not SQUARE_RANGE_M[0] <= self.square_m <= SQUARE_RANGE_M[1]:
            raise InputError(
                f"a square of {self.square_m:g} m is not 0.1 mm to 1 m; check its unit"
            )
        if self.marker_m is None:
            return
        if not 0.2 <= self.marker_m / self.square_m <= MAX_MARKER_SHARE:
            raise InputError(f"a marker must be 20% to {MAX_MARKER_SHARE:.0%} as wide as a square")
        needed, available = len(self.marker_squares()), opencv.marker_count(self.dictionary)
        if needed > available:
            raise InputError(
                f"the board has {needed} markers, but {self.dictionary} only {available}"
            )

    @classmethod
    def charuco(
        cls,
        squares_across: int,
        squares_down: int,
        square_m: float,
        marker_m: float,
        dictionary: str = DEFAULT_DICTIONARY,
    ) -> Board:
        """By its squares, which is how ChArUco boards are labelled."""
        return cls(squares_across - 1, squares_down - 1, square_m, marker_m, dictionary)

    def __str__(self) -> str:
        square = f"{self.square_m * 1000:g} mm"
        if self.marker_m is None:
            return f"chessboard of {self.columns}x{self.rows} inner corners, squares of {square}"
        return (
            f"ChArUco board of {self.columns + 1}x{self.rows + 1} squares of {square}, "
            f"markers of {self.marker_m * 1000:g} mm from {self.dictionary}"
        )

    @property
    def is_symmetric(self) -> bool:
        """Whether it looks the same after half a turn, so that an image cannot tell its origin."""
        return self.marker_m is None and (self.columns + self.rows) % 2 == 0

    @property
    def possible_layouts(self) -> tuple[bool, ...]:
        """The values of `starts_white` that this board may have, the present-day one first."""
        if self.marker_m is None or self.rows % 2 == 0:
            return (False,)
        return (False, True) if self.legacy_layout is None else (self.legacy_layout,)

    @property
    def cells(self) -> Ints:
        """(N, 2) column and row of each inner corner. A corner's id is its index here."""
        row, column = np.divmod(np.arange(self.columns * self.rows), self.columns)
        return np.column_stack([column, row])

    @property
    def points(self) -> Floats:
        """(N, 3) inner corners in the board's frame, in metres."""
        xy = (self.cells + (self.marker_m is not None)) * self.square_m
        return np.column_stack([xy, np.zeros(len(xy))])

    def marker_squares(self, starts_white: bool = False) -> Ints:
        """(M, 2) column and row of the white squares, in the order of their markers' ids."""
        row, column = np.indices((self.rows + 1, self.columns + 1)).reshape(2, -1)
        squares: Ints = np.column_stack([column, row])[(column + row) % 2 != starts_white]
        return squares

    def black_rectangles(self) -> Floats:
        """(M, 4) left, top, right and bottom of all that is printed, in squares from its corner."""
        starts_white = self.possible_layouts[0]
        black = self.marker_squares(not starts_white)
        rectangles = [np.hstack([black, black + 1.0])]
        if self.marker_m is not None:
            share = self.marker_m / self.square_m
            for marker, square in enumerate(self.marker_squares(starts_white)):
                cells = opencv.marker_cells(self.dictionary, marker)
                side = share / len(cells)
                top_left = square + (1 - share) / 2 + np.argwhere(cells)[:, ::-1] * side
                rectangles.append(np.hstack([top_left, top_left + side]))
        return np.vstack(rectangles)
