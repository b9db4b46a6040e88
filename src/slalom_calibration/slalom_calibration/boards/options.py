"""A board as users describe it, on the command line or in a node's parameters."""

from __future__ import annotations

import argparse
import re
from dataclasses import dataclass

from slalom_calibration.boards.board import DEFAULT_DICTIONARY, Board
from slalom_core import InputError, Parameters, parameter

METRES_PER_UNIT = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254}


def parse_length(text: str) -> float:
    """Metres, from `25mm`, `2.5 cm`, `0.025m` or `1in`. A bare number is refused."""
    match = re.fullmatch(r"(\d+[.,]?\d*|\.\d+)\s*([a-z]+)", text.strip().lower())
    if not match or match[2] not in METRES_PER_UNIT:
        raise InputError(f"'{text}' is not a length with a unit; write it like 25mm or 0.025m")
    return float(match[1].replace(",", ".")) * METRES_PER_UNIT[match[2]]


@dataclass(frozen=True)
class BoardParameters(Parameters):
    board: str = parameter(
        "9x6",
        "The number of a chessboard's inner corners, or a ChArUco board's squares, across x down",
    )
    square: str = parameter("25mm", "The side of a square, with its unit: mm, cm, m or in")
    marker: str = parameter(
        "", "The side of a marker, with its unit; give it only for a ChArUco board"
    )
    dictionary: str = parameter(DEFAULT_DICTIONARY, "The dictionary of a ChArUco board's markers")

    def as_board(self) -> Board:
        size = re.fullmatch(r"(\d{1,4})\s*[x\u00d7*,]\s*(\d{1,4})", self.board.strip().lower())
        if not size:
            raise InputError(f"'{self.board}' is not a board's size; write it like 9x6")
        across, down, square_m = int(size[1]), int(size[2]), parse_length(self.square)
        if not self.marker:
            return Board(across, down, square_m)
        dictionary = "DICT_" + self.dictionary.upper().removeprefix("DICT_")
        return Board.charuco(across, down, square_m, parse_length(self.marker), dictionary)


def add_board_arguments(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """`--board`, `--square`, `--marker` and `--dictionary`."""
    group = parser.add_argument_group("the board")
    meanings = {name: spec.meaning for name, spec in BoardParameters.specifications()}
    group.add_argument("--board", required=required, metavar="9x6", help=meanings["board"])
    group.add_argument("--square", required=required, metavar="25mm", help=meanings["square"])
    group.add_argument("--marker", default="", metavar="18mm", help=meanings["marker"])
    group.add_argument(
        "--dictionary",
        metavar="NAME",
        help=f"{meanings['dictionary']} (default: {DEFAULT_DICTIONARY})",
    )


def board_from_arguments(options: argparse.Namespace) -> Board:
    if not (options.board and options.square):
        raise InputError("the board is not described; give, for example, --board 9x6 --square 25mm")
    if options.dictionary and not options.marker:
        raise InputError("a ChArUco board also needs the size of its markers, like --marker 18mm")
    dictionary = options.dictionary or DEFAULT_DICTIONARY
    return BoardParameters(options.board, options.square, options.marker, dictionary).as_board()
