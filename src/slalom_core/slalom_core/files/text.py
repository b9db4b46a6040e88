"""Bytes to text, in the encodings that people's editors save."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from slalom_core.errors import InputError

MAX_FILE_BYTES = 128 * 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_bytes(path: Path | str, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit / 2**20:g} MiB", path)
    if not data:
        raise InputError("is empty", path)
    return data


def read_text(path: Path | str, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with every line ending turned to a line feed."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path | str, declared_encoding: str | None = None) -> str:
    encoding = _marked_encoding(data) or declared_encoding
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError):
        if encoding:
            raise InputError(f"is cut short or is not the {encoding} it claims", path) from None
        # Code pages agree on digits and on the ASCII names that the readers look for.
        text = data.decode("cp1252", errors="replace")
    if _CONTROL.search(text):
        raise InputError("is a binary file; a text file is needed", path)
    text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("is empty", path)
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of ASCII text.
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return encoding
    return None
