import pytest

from slalom_core import Transform
from slalom_localization import Estimate
from slalom_localization.odom import OdomCorrection

REFERENCE_FROM_ODOM = Transform.from_xy_yaw(5, -2, 0.7)
TODAY_NS = 1_790_000_000 * 10**9


class Car:
    """Its odometry answers as tf2 does: in whole nanoseconds, and never for the future."""

    def __init__(self):
        self._correction, self._newest_ns = OdomCorrection(self._look_up), None

    def _look_up(self, stamp_ns):
        return self._odom_from_vehicle(stamp_ns) if stamp_ns <= self._newest_ns else None

    def _odom_from_vehicle(self, stamp_ns):
        seconds = (stamp_ns - TODAY_NS) / 1e9
        return Transform.from_xy_yaw(10 * seconds, 0, seconds)

    def correction(self, imu_ns, odometry_ns):
        stamp_ns, self._newest_ns = TODAY_NS + imu_ns, TODAY_NS + odometry_ns
        pose = (REFERENCE_FROM_ODOM @ self._odom_from_vehicle(stamp_ns)).as_xy_yaw()
        estimate = Estimate(stamp_ns / 1e9, *pose, 10, 0, 1)
        found = self._correction.update(estimate, stamp_ns, self._newest_ns / 1e9)
        return found and found.as_xy_yaw()


def test_pairs_poses_of_one_moment_and_stops_when_odometry_does():
    car, tenth = Car(), 10**8
    assert car.correction(0, -tenth) is None
    assert car.correction(tenth, 0) == pytest.approx((5, -2, 0.7))
    assert car.correction(2 * tenth, 3 * tenth) == pytest.approx((5, -2, 0.7))
    assert car.correction(8 * tenth, 3 * tenth) is None


@pytest.mark.parametrize("odometry_lag_ns", [0, 1])
def test_loses_no_pose_to_odometry_that_carries_the_imus_stamps(odometry_lag_ns):
    car = Car()
    car.correction(0, 0)
    for stamp_ns in range(10_000_037, 10**9, 10_000_037):
        assert car.correction(stamp_ns, stamp_ns - odometry_lag_ns) == pytest.approx((5, -2, 0.7))
