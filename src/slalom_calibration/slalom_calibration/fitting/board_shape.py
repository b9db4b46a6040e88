"""How a real board departs from its drawing: it bends, and its paper creeps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_calibration.boards.board import Board
from slalom_core import Floats

# What is usual for a printed board, as shares of half its length.
BOW, RIPPLE, CREEP = 3e-3, 1e-3, 5e-4


@dataclass(frozen=True, eq=False)
class BoardShape:
    drawn: Floats  # (corners, 3)
    modes: Floats  # (corners, 3, M) metres; each is as large as is usual
    amounts: Floats  # (M,)

    @classmethod
    def flat(cls, board: Board) -> BoardShape:
        return cls(board.points, np.zeros((len(board.points), 3, 0)), np.zeros(0))

    @classmethod
    def flexible(cls, board: Board) -> BoardShape:
        """Smooth modes that do not move, turn or scale the board: its size stays as given."""
        centred = board.points - board.points.mean(axis=0)
        half_length = np.abs(centred).max()
        x, y, _ = centred.T / half_length
        powers = [(i, total - i) for total in range(5) for i in range(total + 1)]
        powers = [(i, j) for i, j in powers if i < board.columns and j < board.rows]
        polynomials = np.linalg.qr(np.column_stack([x**i * y**j for i, j in powers]))[0].T
        modes = []
        for polynomial, degree in zip(polynomials, map(sum, powers), strict=True):
            pattern = polynomial * np.sqrt(len(x)) * half_length
            if degree >= 2:
                modes.append(np.outer(pattern, [0, 0, BOW if degree == 2 else RIPPLE]))
            if degree in (2, 3):
                modes += [np.outer(pattern, [CREEP, 0, 0]), np.outer(pattern, [0, CREEP, 0])]
        return cls(board.points, np.stack(modes, axis=-1), np.zeros(len(modes)))

    @property
    def is_flexible(self) -> bool:
        return len(self.amounts) > 0

    @property
    def points(self) -> Floats:
        return self.drawn + self.modes @ self.amounts
