"""Bytes to text, in the encodings that people's editors save."""

from __future__ import annotations

import codecs
import os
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
_BINARY_KINDS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"%PDF-": "a PDF document",
    b"#ROSBAG": "a bag",
    b"\x89MCAP": "a bag",
    b"SQLite format": "a bag or a database",
}
_CP1252_OF_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_bytes(path: Path | str, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(os.path.expanduser(path), "rb") as file:  # no shell expands `route:=~/a.csv`
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > limit else file.read(size or limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    if max(size, len(data)) > limit:
        raise InputError(f"is larger than the limit of {limit / 2**20:g} MiB", path)
    if not data:
        raise InputError("is empty", path)
    return data


def read_text(path: Path | str, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with every line ending turned to a line feed."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path | str, declared_encoding: str | None = None) -> str:
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"is {kind}; a text file is needed", path)
    encoding = _marked_encoding(data) or declared_encoding
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise InputError(f"is cut short or is not the {encoding} it claims", path) from None
        # Code pages agree on digits and on the ASCII names that the readers look for.
        text = data.decode(errors="surrogateescape").translate(_CP1252_OF_STRAY_BYTES)
    # DOS ends a file with Ctrl-Z, and files joined by `cat` keep their byte-order marks.
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        if line > 1 and not text[control.start() :].strip("\0"):
            raise InputError("ends in zero bytes, as a file cut by a power loss does", path, line)
        raise InputError("holds binary data; a text file is needed", path, line)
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
