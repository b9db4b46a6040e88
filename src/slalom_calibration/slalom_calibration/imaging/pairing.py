"""Which left image goes with which right image, by the key in their names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from slalom_calibration.imaging.images import Picture, list_images
from slalom_core import InputError

Key = tuple[str, ...]
SIDE_WORDS = ({"left", "l"}, {"right", "r"})


def pair_images(
    left_folder: Path | str, right_folder: Path | str
) -> tuple[list[tuple[Path, Path]], list[Path]]:
    """The pairs, and the unpaired images. One folder may hold both sides, if the names say so."""
    sides = [list_images(left_folder), list_images(right_folder)]
    if Path(left_folder).samefile(right_folder):
        sides = [[file for file in sides[0] if words & set(_words(file))] for words in SIDE_WORDS]
        if not all(sides):
            raise InputError(
                "is given for both cameras, but no names say left or right", left_folder
            )

    readings = zip(*map(_possible_keys, sides), strict=False)
    keys = max(readings, key=lambda both: len(set(both[0]) & set(both[1]) - {()}))
    left, right = (_by_key(files, each) for files, each in zip(sides, keys, strict=True))
    pairs = [(file, right[key]) for key, file in left.items() if key in right]
    if not pairs:
        raise InputError(
            f"no names match, such as {sides[0][0]} and {sides[1][0]}; "
            "give both images of a pair the same number, like left_07.png and right_07.png"
        )
    paired = {file for pair in pairs for file in pair}
    return pairs, [file for files in sides for file in files if file not in paired]


def pair_in_one_folder(folder: Path) -> tuple[list[tuple[Picture, Picture]], list[Path]]:
    """As `pair_images`, for subfolders or names that say left and right, or else for halves."""
    subfolders = [
        [each for each in folder.glob("*") if each.is_dir() and words & set(_words(each))]
        for words in SIDE_WORDS
    ]
    if [len(each) for each in subfolders] == [1, 1] and subfolders[0] != subfolders[1]:
        pairs, unpaired = pair_images(subfolders[0][0], subfolders[1][0])
    else:
        files = list_images(folder)
        said = {tuple(bool(words & set(_words(file))) for words in SIDE_WORDS) for file in files}
        if not said >= {(True, False), (False, True)}:
            return [(Picture(file, "left"), Picture(file, "right")) for file in files], []
        pairs, unpaired = pair_images(folder, folder)
    return [(Picture(left), Picture(right)) for left, right in pairs], unpaired


def _words(file: Path) -> Key:
    """Runs of letters, and of digits without their leading zeros."""
    return tuple(
        word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", file.stem.lower())
    )


def _possible_keys(files: Sequence[Path]) -> list[list[Key]]:
    """Ways to read one camera's names, the most literal first."""
    names = [_words(file) for file in files]
    sides = set.union(*SIDE_WORDS)
    start = _shared_start(names)
    end = _shared_start([name[::-1] for name in names])
    varying = [name[start : len(name) - end] for name in names]
    numbers = [tuple(filter(str.isdigit, name)) for name in varying]
    return [
        [tuple(word for word in name if word not in sides) for name in names],
        varying,  # without what names the camera, as in cam0_07 and cam1_07
        [each[-1:] for each in numbers],  # a frame's number, beside each camera's own time stamp
        [each[:1] for each in numbers],
    ]


def _shared_start(names: Sequence[Key]) -> int:
    """How many words all the names start with."""
    return [*(len(set(words)) > 1 for words in zip(*names, strict=False)), True].index(True)


def _by_key(files: Sequence[Path], keys: Sequence[Key]) -> dict[Key, Path]:
    by_key: dict[Key, Path] = {}
    for file, key in zip(files, keys, strict=True):
        if key and by_key.setdefault(key, file) != file:
            raise InputError(f"has the same key as {by_key[key].name}; remove or rename one", file)
    return by_key
