"""Where `$(find package)` leads, with or without ROS."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from slalom_core import InputError
from slalom_core.files import read_xml

SEARCH_DEPTH = 3  # as in src/repository/group/package
MAX_FOLDERS = 5000  # for each place that is searched


def find_package(name: str, near: Path) -> Path | None:
    """The package that holds the file `near`, else an installed one, else one in its workspace."""
    folders = list(near.absolute().parents)
    own = next((folder for folder in folders if (folder / "package.xml").is_file()), None)
    if own and _package_name(own) == name:
        return own
    for prefix in _paths_in("AMENT_PREFIX_PATH"):
        if os.path.isdir(prefix / "share" / name):
            return prefix / "share" / name
    workspace = [folder for folder in folders if folder.name == "src"][:1]
    neighbourhood = list(own.parents)[:2] if own else folders[:2]
    for place in [*_paths_in("ROS_PACKAGE_PATH"), *workspace, *neighbourhood]:
        if place != place.parent:  # never the whole disk
            for folder in itertools.islice(_folders_below(place), MAX_FOLDERS):
                if _package_name(folder) == name:
                    return folder
    return next((folder for folder in folders if folder.name == name), None)


def _paths_in(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _folders_below(top: Path) -> Iterator[Path]:
    """Nearest first. Like colcon, it does not look inside a package."""
    level = [top]
    for _ in range(SEARCH_DEPTH):
        yield from level
        level = [child for folder in level for child in _subfolders(folder)]
    yield from level


def _subfolders(folder: Path) -> list[Path]:
    try:
        if (folder / "package.xml").exists() or (folder / "COLCON_IGNORE").exists():
            return []
        return sorted(p for p in folder.iterdir() if p.is_dir() and not p.name.startswith("."))
    except OSError:
        return []


def _package_name(folder: Path) -> str | None:
    try:
        return read_xml(folder / "package.xml").findtext("name", "").strip()
    except InputError:
        return None
