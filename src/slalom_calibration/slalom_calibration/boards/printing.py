"""A board as a PDF, at its true size."""

from __future__ import annotations

import io

import numpy as np

from slalom_calibration.boards.board import Board
from slalom_core import Floats

PAPERS_MM = {
    "A4": (297, 210),
    "A3": (420, 297),
    "A2": (594, 420),
    "A1": (841, 594),
    "A0": (1189, 841),
}
MARGIN_MM = 15  # white, for the printer's rollers and for the search for corners
RULER_MM = 100
MM_PER_INCH = 25.4


def choose_paper(board: Board) -> tuple[str, tuple[float, float]]:
    """The name, width and height of the smallest sheet that holds the board."""
    width, height = _size_mm(board) + 2 * MARGIN_MM
    for name, (long, short) in PAPERS_MM.items():
        sheet = (long, short) if width >= height else (short, long)
        if width <= sheet[0] and height <= sheet[1]:
            return name, sheet
    return f"{width:.0f} x {height:.0f} mm", (width, height)


def board_pdf(board: Board) -> bytes:
    from matplotlib.figure import Figure  # slow to import
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    width, height = sheet = choose_paper(board)[1]
    figure = Figure(figsize=(width / MM_PER_INCH, height / MM_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    outlines = board.black_rectangles()[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    outlines = outlines * board.square_m * 1000 + (np.array(sheet) - _size_mm(board)) / 2
    # As one path, so that no hairline shows between a marker's cells.
    axes.add_patch(
        PathPatch(Path.make_compound_path_from_polys(outlines), color="black", linewidth=0)
    )
    ends = [MARGIN_MM, MARGIN_MM + RULER_MM]
    axes.plot(ends, [height - 6] * 2, "|-", color="grey", linewidth=0.5, markersize=4)
    axes.text(ends[1] + 2, height - 6, f"{RULER_MM} mm", color="grey", size=7, va="center")
    axes.text(MARGIN_MM, 7.5, f"{board}. Print at 100%.", color="grey", size=7)
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return pdf.getvalue()


def _size_mm(board: Board) -> Floats:
    return np.array(
        [round(n * board.square_m * 1000, 6) for n in (board.columns + 1, board.rows + 1)]
    )
