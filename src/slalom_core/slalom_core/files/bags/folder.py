"""Which files make up a bag. They describe themselves, so `metadata.yaml` is not needed."""

from __future__ import annotations

import itertools
import re
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from slalom_core.errors import InputError
from slalom_core.files.bags.compression import unpack_zstd_file
from slalom_core.files.bags.mcap import McapPart
from slalom_core.files.bags.part import (
    DamageError,
    Offer,
    Part,
    UnreadablePart,
    offers_from_profiles,
)
from slalom_core.files.bags.ros1 import Ros1Part
from slalom_core.files.bags.sqlite import SIDE_FILE_ENDINGS, SqlitePart
from slalom_core.files.yaml_file import dump_yaml, read_yaml

METADATA = "metadata.yaml"
# rosbag2 adds .zstd to each part once it is closed. ROS 1 adds .active until then.
_PART_NAME = re.compile(
    r"(?P<plain>(?P<series>.*?)(_(?P<number>\d+))?\.(?P<format>mcap|db3|bag))(\.zstd?|\.active)?",
    re.IGNORECASE | re.DOTALL,
)


def open_parts(path: Path, scratch: Callable[[], Path]) -> tuple[list[Part], list[str]]:
    """The bag's parts, and warnings of files that are missing, unreadable or left out.

    `scratch` gives a folder for unpacked copies, which must last as long as the parts are used.
    """
    if not path.exists():
        raise InputError("there is no such file or folder", path)
    folder = path.parent if path.name == METADATA else path
    listed, offers = _read_metadata(folder / METADATA)
    files, warnings = _choose_files(folder, listed) if folder.is_dir() else ([path], [])
    versions: dict[str, list[Path]] = {}  # a part may be there both plain and compressed
    for file in files:
        if match := _PART_NAME.fullmatch(file.name):
            versions.setdefault(match["plain"], []).append(file)
    if not versions:
        remedy = "give a ROS 2 bag's folder, or an .mcap, .db3 or .bag file"
        raise InputError(f"is not a bag; {remedy}", path)
    parts = []
    for first, *others in versions.values():
        part = _open_part(first, scratch)
        for other in others:
            if part.warnings and (rival := _open_part(other, scratch)).count >= part.count:
                part = rival
        for key, channel in part.channels.items():  # some writers keep them only in the metadata
            if not channel.offers and channel.topic in offers:
                part.channels[key] = replace(channel, offers=offers[channel.topic])
        parts.append(part)
    return parts, warnings


def _choose_files(folder: Path, names: list[str]) -> tuple[list[Path], list[str]]:
    """With metadata, the files that it lists and any that continue their numbering."""
    found = {
        file: match
        for file in sorted(folder.iterdir())
        if (match := _PART_NAME.fullmatch(file.name))
        and file.is_file()
        and not file.name.startswith("._")  # macOS leaves one beside each file that it copies
    }
    listed = [match for name in names if (match := _PART_NAME.fullmatch(name))]
    wanted = {_series(match) for match in listed} & {_series(match) for match in found.values()}
    if not wanted:  # there is no metadata, or the files were renamed
        listed, wanted = [], {_series(match) for match in found.values()}
    chosen = {file: match for file, match in found.items() if _series(match) in wanted}
    present = {match["plain"] for match in chosen.values()}
    missing = [match[0] for match in listed if match["plain"] not in present]
    warnings = [f"{name} is missing, and its messages with it." for name in missing]
    if not listed:
        warnings += _gaps(list(chosen.values()))
    warnings += [
        f"{file.name} was not read, because {METADATA} does not list it."
        for file in found
        if file not in chosen
    ]
    return list(chosen), warnings


def _series(match: re.Match[str]) -> tuple[str, str]:
    return match["series"], match["format"]


def _gaps(matches: list[re.Match[str]]) -> list[str]:
    """rosbag2 numbers its parts one by one."""
    numbered = sorted(
        (_series(match), int(match["number"]), match[0])
        for match in matches
        if match["number"] and match["format"] != "bag"
    )
    return [
        f"A part is missing between {before[2]} and {after[2]}, and its messages with it."
        for before, after in itertools.pairwise(numbered)
        if before[0] == after[0] and after[1] > before[1] + 1
    ]


def _read_metadata(path: Path) -> tuple[list[str], dict[str, tuple[Offer, ...]]]:
    """The names of the parts, and each topic's offers; nothing if the file is absent or broken."""
    try:
        bag = read_yaml(path)["rosbag2_bagfile_information"]
        names, offers = [Path(name).name for name in bag["relative_file_paths"]], {}
        for entry in bag["topics_with_message_count"]:
            profiles = entry["topic_metadata"].get("offered_qos_profiles", "")
            text = profiles if isinstance(profiles, str) else dump_yaml(profiles)
            offers[entry["topic_metadata"]["name"]] = offers_from_profiles(text)
    except (InputError, AttributeError, KeyError, TypeError):
        return [], {}
    return names, offers


def _open_part(file: Path, scratch: Callable[[], Path]) -> Part:
    """A file that cannot be read at all gives a part with a warning and no messages."""
    source, is_whole = file, True
    side_files = [
        side
        for ending in SIDE_FILE_ENDINGS
        if (side := file.with_name(file.name + ending)).is_file() and side.stat().st_size
    ]
    if file.suffix.lower() in (".zstd", ".zst"):
        source = Path(tempfile.mkdtemp(dir=scratch()), file.stem)
        is_whole = unpack_zstd_file(file, source)
    elif side_files:  # applying them changes the database, and the user's files stay as they are
        source = Path(tempfile.mkdtemp(dir=scratch()), file.name)
        for original in (file, *side_files):
            shutil.copyfile(original, source.with_name(original.name))
    try:
        if source.suffix.lower() == ".mcap":
            part: Part = McapPart(source, file.name)
        elif source.suffix.lower() == ".db3":
            part = SqlitePart(source, file.name, is_copy=bool(side_files))
        else:
            part = Ros1Part(source, file.name)
    except DamageError as error:
        part = UnreadablePart(source, file.name)
        part.warn(f"{file.name} cannot be read: {error}.")
    if not is_whole and not part.warnings:
        part.warn(f"{file.name} is cut short or damaged at its end. Messages may be lost.")
    return part
