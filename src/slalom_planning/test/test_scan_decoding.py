import struct
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from slalom_core import InputError
from slalom_planning import Color, color_from_name, decode_scan

HEADER = Fields(stamp=Fields(sec=3, nanosec=500_000_000), frame_id="/os_sensor")


def array(data, sizes, names=(), offset=0):
    layout = Fields(dim=[Fields(size=size) for size in sizes], data_offset=offset)
    return Fields(header=HEADER, class_names=list(names), layout=layout, data=data)


def cloud(data, width, step, offsets, datatype=7, big=False):
    fields = [Fields(name=name, offset=at, datatype=datatype) for name, at in offsets.items()]
    shape = {"height": 1, "width": width, "point_step": step, "row_step": step * width}
    return Fields(header=HEADER, fields=fields, is_bigendian=big, data=data, **shape)


@pytest.mark.parametrize(
    ("name", "color"),
    [
        ("blue cone", Color.BLUE),
        ("Yellow cone", Color.YELLOW),
        ("small-orange", Color.ORANGE),
        ("large_orange_cone", Color.BIG_ORANGE),
        ("Unknown", Color.UNKNOWN),
    ],
)
def test_reads_class_names(name, color):
    assert color_from_name(name) == color


def test_the_layout_tells_pairs_from_triples():
    six = [1, 2, 3, 4, 5, 6]
    assert decode_scan(array(six, [2, 3])).points.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert decode_scan(array(six, [3, 2])).points.tolist() == [[1, 2, 0], [3, 4, 0], [5, 6, 0]]
    assert len(decode_scan(array(six, [], ["a", "b", "c"])).points) == 3
    assert decode_scan(array([9, *six], [2, 3], offset=1)).points[0, 0] == 1


def test_keeps_the_stamp_and_frame_and_drops_nan_with_its_colour():
    scan = decode_scan(array([np.nan, 0, 1, 2], [2, 2], ["blue", "yellow"]))
    assert (scan.stamp, scan.frame) == (3.5, "os_sensor")
    assert (scan.points.tolist(), scan.colors.tolist()) == ([[1, 2, 0]], [Color.YELLOW])


@pytest.mark.parametrize("sizes", [[], [0], [0, 3]])
def test_an_empty_scan_is_no_error(sizes):
    assert decode_scan(array([], sizes)).points.shape == (0, 3)


def test_reads_padded_and_big_endian_clouds_and_pose_arrays():
    padded = cloud(struct.pack("<8f", 1, 2, 3, 0, 4, 5, 6, 0), 2, 16, {"x": 0, "y": 4, "z": 8})
    doubles = cloud(struct.pack(">2d", 2, 1), 1, 16, {"y": 0, "x": 8}, datatype=8, big=True)
    poses = Fields(header=HEADER, poses=[Fields(position=Fields(x=1, y=2, z=3))])
    assert decode_scan(padded).points.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert decode_scan(doubles).points.tolist() == [[1, 2, 0]]
    assert decode_scan(poses).points.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (array([1, 2, 3, 4, 5], [2, 3]), "malformed"),
        (array([1, 2, 3, 4, 5, 6], []), "malformed"),
        (array([1, 2, 3, 4], [2, 2], ["blue"]), "2 cones, 1 class names"),
        (array([0.0] * 20_002, [10_001, 2]), "limit"),
        (cloud(b"1234", 2, 8, {"x": 0, "y": 4}), "malformed"),
        (cloud(b"12345678", 1, 8, {"range": 0}), "malformed"),
        (Fields(header=HEADER), "does not hold a scan"),
    ],
)
def test_names_what_is_wrong_with_a_scan(message, words):
    with pytest.raises(InputError, match=words):
        decode_scan(message)
