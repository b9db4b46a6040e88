"""Every call whose form differs between OpenCV 4.5 and 5.x.

Lens models, rectification and ChArUco corners are computed elsewhere in this package, without
OpenCV: its fisheye flags, its ChArUco classes and their pixel origin all change between versions.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from slalom_core import Bools, Floats, InputError, Ints, suggest

Image: TypeAlias = "NDArray[Any]"  # (height, width), or (height, width, channels)


def has_markers() -> bool:
    return hasattr(cv2, "aruco")  # before 4.7 it is a contributed module


def dictionary_names() -> list[str]:
    if not has_markers():
        raise InputError(f"OpenCV {cv2.__version__} lacks ArUco here; install 4.7 or later")
    return [name for name in dir(cv2.aruco) if name.startswith("DICT_") and name.isupper()]


def marker_count(dictionary: str) -> int:
    return len(_dictionary(dictionary).bytesList)


def marker_cells(dictionary: str, marker: int) -> Bools:
    """True where the marker is black, with its border of one cell."""
    codes = _dictionary(dictionary)
    draw = getattr(cv2.aruco, "generateImageMarker", None) or cv2.aruco.drawMarker
    cells: Bools = draw(codes, marker, codes.markerSize + 2) == 0
    return cells


def find_markers(grey: Image, dictionary: str) -> tuple[Ints, Floats]:
    """Ids (N,), and corners (N, 4, 2) clockwise from each marker's top left."""
    codes = _dictionary(dictionary)
    is_new = hasattr(cv2.aruco, "ArucoDetector")  # before 4.7 the plain constructors crash
    settings = cv2.aruco.DetectorParameters() if is_new else cv2.aruco.DetectorParameters_create()
    # Else a marker close to the edge of its square is merged with that square's outline, and lost.
    settings.minMarkerDistanceRate = 0.03
    if is_new:
        corners, ids, _ = cv2.aruco.ArucoDetector(codes, settings).detectMarkers(grey)
    else:
        corners, ids, _ = cv2.aruco.detectMarkers(grey, codes, parameters=settings)
    ids = np.array([] if ids is None else ids, int).ravel()
    return ids, np.array(corners, float).reshape(-1, 4, 2)


def find_grid_quickly(grey: Image, columns: int, rows: int) -> Floats | None:
    """A chessboard's corners (rows, columns, 2), to a few pixels."""
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
    found, corners = cv2.findChessboardCorners(grey, (columns, rows), flags=flags)
    return np.array(corners, float).reshape(rows, columns, 2) if found else None


def find_grid_thoroughly(grey: Image, columns: int, rows: int) -> Floats | None:
    """As `find_grid_quickly`, but it copes with blur, glare and a missing white border."""
    found, corners = cv2.findChessboardCornersSB(
        grey, (columns, rows), flags=cv2.CALIB_CB_EXHAUSTIVE
    )
    return np.array(corners, float).reshape(rows, columns, 2) if found else None


def find_grid_size(grey: Image) -> tuple[int, int] | None:
    """The inner corners of whichever chessboard is in the image, the longer side first."""
    found, _, marks = cv2.findChessboardCornersSBWithMeta(grey, (3, 3), cv2.CALIB_CB_LARGER)
    return (max(marks.shape), min(marks.shape)) if found else None


def _dictionary(name: str) -> Any:
    if name not in dictionary_names():
        raise InputError(
            f"there is no marker dictionary '{name}'; {suggest(name, dictionary_names())}"
        )
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))
