"""`slalom calibrate stereo`, `mono` and `board`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from slalom_calibration.boards.options import add_board_arguments, board_from_arguments
from slalom_calibration.boards.printing import board_pdf, choose_paper
from slalom_calibration.cameras import lenses
from slalom_calibration.cameras.rectification import NAME_PATTERN, RectifiedCamera
from slalom_calibration.fitting.solver import calibrate
from slalom_calibration.imaging.images import list_images, read_image
from slalom_calibration.imaging.pairing import pair_images
from slalom_calibration.imaging.views import Views, find_views
from slalom_calibration.results import calibration_file
from slalom_calibration.results.camera_info import rectified_to_dict
from slalom_calibration.results.report import headline, write_report
from slalom_calibration.results.result import CalibrationResult
from slalom_core import InputError
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_core.files import write_file


def _add_stereo_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("left", type=Path, metavar="LEFT_DIR", help="left, as seen from behind")
    parser.add_argument("right", type=Path, metavar="RIGHT_DIR")
    _add_shared_arguments(parser, "stereo")


def _add_mono_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("images", type=Path, metavar="DIR")
    _add_shared_arguments(parser, "mono")


def _add_shared_arguments(parser: argparse.ArgumentParser, out: str) -> None:
    add_board_arguments(parser)
    parser.add_argument(
        "--model", choices=lenses.MODELS, help="the lens model (default: by held-out error)"
    )
    parser.add_argument(
        "--alpha",
        type=float,
        default=0.0,
        help="0 crops rectified images to what is valid, 1 keeps every pixel (default: 0)",
    )
    parser.add_argument(
        "--name", default="camera", help="starts the frames' names (default: camera)"
    )
    add_out_argument(parser, out)


def _stereo(options: argparse.Namespace) -> Outcome:
    pairs, unpaired = pair_images(options.left, options.right)
    return _calibrate(options, pairs, unpaired)


def _mono(options: argparse.Namespace) -> Outcome:
    return _calibrate(options, [[file] for file in list_images(options.images)], [])


def _calibrate(
    options: argparse.Namespace, files: Sequence[Sequence[Path]], unpaired: Sequence[Path]
) -> Outcome:
    board = board_from_arguments(options)
    if not 0 <= options.alpha <= 1:
        raise InputError(f"--alpha is {options.alpha}; it must be 0 to 1")
    if not re.fullmatch(NAME_PATTERN, options.name):
        raise InputError(f"--name is '{options.name}'; use a letter, then letters, digits or _")

    print(f"Looking for a {board}")
    with tqdm(
        total=sum(map(len, files)), desc="Finding corners", unit="image", disable=None
    ) as bar:
        views = find_views(files, board, bar.update)
    views = replace(views, skipped=(*(f"{file}: unpaired" for file in unpaired), *views.skipped))
    print("Fitting lens models, and trying them on held-out views")
    result = calibrate(views, options.model)

    calibration, quality = result.calibration(options.name, options.alpha), result.quality()
    if isinstance(calibration, RectifiedCamera):
        cameras, content = [calibration], {"camera": rectified_to_dict(calibration)}
    else:
        cameras = [calibration.rectified_left, calibration.rectified_right]
        content = calibration_file.stereo_to_dict(calibration)
    folder = _folder_for(result, options.out)
    written = [
        *calibration_file.write_calibration(folder, calibration, quality),
        folder / "report.html",
    ]
    write_report(
        written[-1], result, cameras, [read_image(file) for file in files[_showcase(views, result)]]
    )
    transforms = [edge.as_dict() for edge in calibration.edges()]
    printed = {
        **quality,
        **content,
        "transforms": transforms,
        "unpaired": unpaired,
        "files": written,
    }
    return Outcome(printed, _summary(result, written, folder != options.out), result.passed)


def _folder_for(result: CalibrationResult, out: Path) -> Path:
    """A failed result steps aside for any calibration that is not known to have failed too."""
    names = (*calibration_file.STEREO_FILES, *calibration_file.MONO_FILES)
    present = [out / name for name in names if (out / name).is_file()]
    is_free = result.passed or all(map(calibration_file.is_marked_failed, present))
    return out if is_free else out / "failed"


def _showcase(views: Views, result: CalibrationResult) -> int:
    """Of the views that every camera has and that were used, the one nearest the image's middle."""
    seen = np.isfinite(views.seen).any(axis=(2, 3)).all(axis=0)
    used = np.flatnonzero(seen & np.isin(views.names, result.views.names))
    used = used if len(used) else np.flatnonzero(seen)
    offsets = np.nanmean(views.seen[:, used], axis=(0, 2)) / views.size - 0.5
    return int(used[np.linalg.norm(offsets, axis=1).argmin()])


def _summary(result: CalibrationResult, written: Sequence[Path], stepped_aside: bool) -> str:
    lines = ["Passed" if result.passed else "FAILED"]
    lines += [f"  {name:<29}{value}" for name, value in headline(result).items()]
    lines += [f"Problem: {problem}" for problem in result.problems]
    lines += [f"Rejected {name}: {reason}" for name, reason in result.rejected]
    lines += [f"Skipped {reason}" for reason in result.views.skipped]
    lines += [f"Advice: {advice}" for advice in result.advice]
    lines.append(f"Wrote {', '.join(file.name for file in written)} to {written[0].parent}")
    return "\n".join(lines + ["The earlier calibration is untouched"] * stepped_aside)


def _add_board_arguments(parser: argparse.ArgumentParser) -> None:
    add_board_arguments(parser, required=False)
    parser.set_defaults(board="9x6", square="25mm")
    add_out_argument(parser, "board")


def _board(options: argparse.Namespace) -> Outcome:
    board, file = board_from_arguments(options), options.out / "board.pdf"
    paper, sheet_mm = choose_paper(board)
    write_file(file, board_pdf(board))
    text = (
        f"Wrote {file}: a {board}.\n"
        f"Print it on {paper} at 100%, glue it to something flat, and measure a row of squares."
    )
    if board.is_symmetric:
        text += (
            "\nIt looks the same upside down. For hand-eye work, make one side odd and one even."
        )
    return Outcome({"file": file, "board": str(board), "paper": paper, "paper_mm": sheet_mm}, text)


STEREO = Command(_add_stereo_arguments, _stereo)
MONO = Command(_add_mono_arguments, _mono)
BOARD = Command(_add_board_arguments, _board)
