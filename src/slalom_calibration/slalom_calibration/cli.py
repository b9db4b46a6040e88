"""`slalom calibrate stereo`, `mono` and `board`."""

from __future__ import annotations

import argparse
import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from slalom_calibration.boards.options import add_board_arguments, board_from_arguments
from slalom_calibration.boards.printing import board_pdf, choose_paper
from slalom_calibration.cameras import lenses
from slalom_calibration.cameras.rectification import NAME_PATTERN, RectifiedCamera
from slalom_calibration.fitting.pair_geometry import SwappedSidesError
from slalom_calibration.fitting.solver import calibrate
from slalom_calibration.imaging.images import Picture, list_images
from slalom_calibration.imaging.pairing import pair_images, pair_in_one_folder
from slalom_calibration.imaging.views import Views, find_views
from slalom_calibration.results import calibration_file
from slalom_calibration.results.camera_info import rectified_to_dict
from slalom_calibration.results.report import headline, write_report
from slalom_calibration.results.result import CalibrationResult
from slalom_core import InputError
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_core.files import write_file

_SWAPPED_HALVES = (
    "the halves are swapped: the right half of each image is the left camera's. left.yaml "
    "describes that right half, so split the images that way when you use the result"
)


def _add_stereo_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom calibrate stereo left/ right/ --board 9x6 --square 25mm"
    parser.add_argument(
        "left",
        type=Path,
        metavar="LEFT_DIR",
        help="the left camera's images, where left is as seen from behind the cameras",
    )
    parser.add_argument(
        "right",
        type=Path,
        nargs="?",
        metavar="RIGHT_DIR",
        help="the right camera's images. Without it, LEFT_DIR holds both cameras' images: side by "
        "side in each file, or in files or subfolders named left and right",
    )
    _add_shared_arguments(parser, "stereo")


def _add_mono_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom calibrate mono images/ --board 9x6 --square 25mm"
    parser.add_argument("images", type=Path, metavar="DIR", help="the camera's images of the board")
    _add_shared_arguments(parser, "mono")


def _add_shared_arguments(parser: argparse.ArgumentParser, out: str) -> None:
    add_board_arguments(parser)
    parser.add_argument(
        "--model",
        choices=lenses.MODELS,
        help="the lens model (default: the one with the least held-out error)",
    )
    parser.add_argument(
        "--alpha",
        type=float,
        default=0.0,
        help="0 crops the rectified images to valid pixels, and 1 keeps every raw pixel "
        "(default: 0)",
    )
    parser.add_argument(
        "--name", default="camera", help="the prefix of the frames' names (default: camera)"
    )
    add_out_argument(parser, out)


def _stereo(options: argparse.Namespace) -> Outcome:
    if options.right is None:
        return _calibrate(options, *pair_in_one_folder(options.left))
    pairs, unpaired = pair_images(options.left, options.right)
    return _calibrate(options, [[Picture(file) for file in pair] for pair in pairs], unpaired)


def _mono(options: argparse.Namespace) -> Outcome:
    return _calibrate(options, [[Picture(file)] for file in list_images(options.images)], [])


def _calibrate(
    options: argparse.Namespace, files: Sequence[Sequence[Picture]], unpaired: Sequence[Path]
) -> Outcome:
    board = board_from_arguments(options)
    if not 0 <= options.alpha <= 1:
        raise InputError(f"--alpha is {options.alpha}; it must be 0 to 1")
    if not re.fullmatch(NAME_PATTERN, options.name):
        raise InputError(f"--name is '{options.name}'; use a letter, then letters, digits or _")

    print(f"Looking for a {board}")
    is_halved = files[0][0].half is not None
    total = sum(map(len, files))
    with _explaining_halves(is_halved):
        with tqdm(total=total, desc="Finding corners", unit="image", disable=None) as bar:
            views = find_views(files, board, bar.update)
        skipped = (*(f"{file}: unpaired" for file in unpaired), *views.skipped)
        views = replace(views, skipped=skipped)
        print("Fitting lens models, and trying them on held-out views")
        result, is_swapped = _fit(views, options.model, may_swap=is_halved)

    calibration, quality = result.calibration(options.name, options.alpha), result.quality()
    if is_halved:
        quality["halves_swapped"] = is_swapped
    if is_swapped:
        files = [view[::-1] for view in files]
        quality["advice"] = [_SWAPPED_HALVES, *result.advice]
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
    images = [picture.read() for picture in files[_showcase(views, result)]]
    warnings = [_SWAPPED_HALVES] if is_swapped else []
    write_report(written[-1], result, cameras, images, warnings=warnings)
    transforms = [edge.as_dict() for edge in calibration.edges()]
    printed = {
        **quality,
        **content,
        "transforms": transforms,
        "unpaired": unpaired,
        "files": written,
    }
    lines = _summary(result, written) + [f"Warning: {warning}" for warning in warnings]
    if folder != options.out:
        lines.append("The earlier calibration is untouched")
    return Outcome(printed, "\n".join(lines), result.passed)


def _fit(views: Views, model: str | None, may_swap: bool) -> tuple[CalibrationResult, bool]:
    """The result, and whether the sides had to be swapped, which a user cannot do to halves."""
    try:
        return calibrate(views, model), False
    except SwappedSidesError:
        if not may_swap:
            raise
    return calibrate(replace(views, seen=views.seen[::-1]), model), True


@contextlib.contextmanager
def _explaining_halves(is_halved: bool) -> Iterator[None]:
    """The user may only have forgotten the second folder."""
    try:
        yield
    except InputError as error:
        if not is_halved:
            raise
        raise InputError(
            f"{error}\nWith one folder, each image is taken to hold the two cameras' views side by "
            "side. If it holds one camera's, give RIGHT_DIR too, or use `slalom calibrate mono`"
        ) from None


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


def _summary(result: CalibrationResult, written: Sequence[Path]) -> list[str]:
    lines = ["Passed" if result.passed else "FAILED"]
    lines += [f"  {name:<29}{value}" for name, value in headline(result).items()]
    lines += [f"Problem: {problem}" for problem in result.problems]
    lines += [f"Rejected {name}: {reason}" for name, reason in result.rejected]
    lines += [f"Skipped {reason}" for reason in result.views.skipped]
    lines += [f"Advice: {advice}" for advice in result.advice]
    lines.append(f"Wrote {', '.join(file.name for file in written)} to {written[0].parent}")
    return lines


def _add_board_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom calibrate board --board 7x5 --square 35mm --marker 25mm"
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
