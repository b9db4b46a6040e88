"""Decompression that gives what it can of a stream that is cut short.

The libraries for zstd and lz4 are those that rosbags installs.
"""

from __future__ import annotations

import bz2
import functools
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from slalom_core.files.bags.part import DamageError, written_size

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_STEP_BYTES = 1 << 16  # of compressed data, small since it may unpack to a thousand times that


def decompress(data: bytes, method: str) -> bytes:
    if method in ("", "none"):
        return data
    decompressor = _decompressor(method)
    try:
        return bytes(decompressor.decompress(data))
    except Exception as error:  # each library has its own
        raise DamageError(f"{method}: {error}") from None


def unpack_zstd_file(source: Path, target: Path) -> bool:
    """Write as much as is sound, and return whether that was all."""
    decompressor = _decompressor("zstd")
    with source.open("rb") as packed, target.open("wb") as plain:
        remaining, data = written_size(packed), b""
        packed.seek(0)
        while data or remaining:
            if not data:
                data = packed.read(min(_STEP_BYTES, remaining))
                remaining = remaining - len(data) if data else 0
            if decompressor.eof:  # a file may hold several frames
                decompressor = _decompressor("zstd")
            try:
                piece = decompressor.decompress(data)
            except Exception:
                return False
            plain.write(piece)
            data = decompressor.unused_data if decompressor.eof else b""
    return bool(decompressor.eof)


def _decompressor(method: str) -> Any:
    if method == "zstd":
        return _zstd_factory()()
    if method == "lz4":
        return importlib.import_module("lz4.frame").LZ4FrameDecompressor()
    if method == "bz2":
        return bz2.BZ2Decompressor()
    raise DamageError(f"the compression {method[:20]!r} is not known")


@functools.cache
def _zstd_factory() -> Callable[[], Any]:
    """Python has zstd from 3.14. Before that rosbags brings one, and which depends on its age."""
    for name in ("compression.zstd", "backports.zstd"):
        try:
            factory: Callable[[], Any] = importlib.import_module(name).ZstdDecompressor
        except ImportError:
            continue
        return factory
    zstandard = importlib.import_module("zstandard")
    return lambda: zstandard.ZstdDecompressor().decompressobj()
