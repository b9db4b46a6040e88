"""The layouts are those in the source of each maker's ROS 2 driver."""

from types import SimpleNamespace

import numpy as np
import pytest

from slalom_core import InputError
from slalom_perception import decode_sweep

SEC, NANOSEC = 1_790_000_000, 123_456_789
STAMP = SEC + NANOSEC * 1e-9
CODES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}
XYZ = [("x", "f4", 0), ("y", "f4", 4), ("z", "f4", 8)]
POINTS = np.random.default_rng(0).uniform(-20, 20, (2048, 3)).astype(np.float32)
AFTER = np.linspace(0, 0.1, len(POINTS))

# The fields, the point's size, the time field's values, and the seconds that they stand for.
DRIVERS = {
    "ouster": (
        [*XYZ, ("intensity", "f4", 16), ("ring", "u2", 26), ("range", "u4", 32), ("t", "u4", 20)],
        48,
        AFTER * 1e9,
        AFTER,
    ),
    "velodyne": (
        [*XYZ, ("intensity", "f4", 12), ("ring", "u2", 16), ("time", "f4", 18)],
        22,
        AFTER - 0.1,
        AFTER - 0.1,
    ),
    "hesai": (
        [*XYZ, ("intensity", "f4", 12), ("ring", "u2", 16), ("timestamp", "f8", 18)],
        26,
        STAMP + AFTER,
        AFTER,
    ),
    "livox": (
        [*XYZ, ("intensity", "f4", 12), ("tag", "u1", 16), ("timestamp", "f8", 18)],
        26,
        (STAMP + AFTER) * 1e9,
        AFTER,
    ),
}


def cloud(fields=XYZ, point_step=12, *, times=None, height=1, order="<", row_padding=0):
    names, kinds, offsets = zip(*fields, strict=True)
    formats = [order + kind for kind in kinds]
    layout = {"names": names, "formats": formats, "offsets": offsets, "itemsize": point_step}
    records = np.zeros(len(POINTS), np.dtype(layout))
    for name, values in zip(names, POINTS.T, strict=False):
        records[name] = values
    if times is not None:
        records[names[-1]] = times
    rows = np.pad(records.view(np.uint8).reshape(height, -1), ((0, 0), (0, row_padding)))
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=SEC, nanosec=NANOSEC), frame_id="/lidar"),
        height=height,
        width=len(POINTS) // height,
        fields=[SimpleNamespace(name=n, datatype=CODES[k], offset=o) for n, k, o in fields],
        is_bigendian=order == ">",
        point_step=point_step,
        row_step=rows.shape[1],
        data=rows.tobytes(),
    )


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("height", [1, 32])
def test_reads_points_and_times_as_each_driver_sends_them(driver, height):
    fields, point_step, values, seconds = DRIVERS[driver]
    sweep = decode_sweep(cloud(fields, point_step, times=values, height=height))
    assert (sweep.stamp, sweep.frame) == (STAMP, "lidar")
    np.testing.assert_array_equal(sweep.points, POINTS)
    np.testing.assert_allclose(sweep.times, seconds, atol=1e-6)


def test_reads_big_endian_doubles_in_padded_rows():
    fields = [("x", "f8", 16), ("y", "f8", 8), ("z", "f8", 0)]
    sweep = decode_sweep(cloud(fields, 32, height=16, order=">", row_padding=5))
    np.testing.assert_array_equal(sweep.points, POINTS)
    assert sweep.times is None


@pytest.mark.parametrize("values", [0 * AFTER, 0 * AFTER + STAMP, AFTER * np.nan, AFTER * 1e15])
def test_times_that_say_nothing_are_not_used(values):
    assert decode_sweep(cloud([*XYZ, ("timestamp", "f8", 12)], 20, times=values)).times is None


def test_times_on_the_lidars_own_clock_are_not_taken_for_offsets():
    uptime = 5000.0 + AFTER
    assert decode_sweep(cloud([*XYZ, ("timestamp", "f8", 12)], 20, times=uptime)).times is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"data": b"\0" * 100}, "100 bytes do not hold"),
        ({"point_step": 8}, "'z' at byte 8"),
        ({"fields": []}, "needs float32 or float64 fields"),
        ({"height": 1024}, "the limit is 1,048,576"),
    ],
)
def test_refuses_a_cloud_that_is_no_sweep(change, words):
    with pytest.raises(InputError, match=words):
        decode_sweep(SimpleNamespace(**vars(cloud()) | change))
