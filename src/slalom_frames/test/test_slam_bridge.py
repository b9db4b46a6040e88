import numpy as np
import pytest

from slalom_core import BODY_FROM_OPTICAL, Edge, FrameError, FrameTree, InputError, Transform
from slalom_frames import SlamBridge, SlamParameters
from slalom_frames.slam import PostDating

BASE_FROM_IMAGE = Transform.from_xyz_rpy([1, 0.2, 0.8], [0, 0.3, 0.1]) @ BODY_FROM_OPTICAL
BASE_FROM_IMU = Transform.from_xyz([0.5, 0, 0.3])
MOUNTS = [Edge("base_link", "optical", BASE_FROM_IMAGE), Edge("base_link", "imu", BASE_FROM_IMU)]


def true_pose(t):
    return Transform.from_xy_yaw(10 * np.sin(t / 5), 10 - 10 * np.cos(t / 5), t / 5)


def odometry(t):
    """It starts elsewhere, reads 5% long and turns too much."""
    return Transform.from_xy_yaw(3, -2, 1 + 0.01 * t) @ true_pose(1.05 * t)


def slam_pose(t):
    """The identity at first, in optical axes."""
    return BASE_FROM_IMAGE.inverse() @ true_pose(t) @ BASE_FROM_IMAGE


def assert_same(one, other):
    np.testing.assert_allclose(one.as_matrix(), other.as_matrix(), atol=1e-9)


@pytest.fixture
def tree():
    tree = FrameTree(MOUNTS, history_s=100)
    for t in np.arange(0, 21, 0.07):
        tree.add(Edge("odom", "base_link", odometry(t)), t)
    return tree


@pytest.mark.parametrize("convention", ["world_from_image", "image_from_world"])
def test_the_chain_gives_the_true_pose_while_odometry_drifts(tree, convention):
    bridge = SlamBridge(tree.lookup, SlamParameters(pose_convention=convention))
    for t in np.arange(0, 20, 0.5):
        pose = slam_pose(t) if convention == "world_from_image" else slam_pose(t).inverse()
        fix = bridge.update(pose, t, "optical")
        tree.add(fix.edge, t)
        assert (fix.edge.parent, fix.edge.child) == ("map", "odom")
        assert_same(tree.lookup("map", "base_link", t), true_pose(t))
        assert_same(fix.map_from_base, true_pose(t))
    assert ((odometry(0).inverse() @ odometry(t)).inverse() @ true_pose(t)).distance > 1


def test_without_odometry_it_places_the_base():
    parameters = SlamParameters(use_odom=False, image_frame="optical")
    bridge = SlamBridge(FrameTree(MOUNTS).lookup, parameters)
    for t in (0, 3):
        edge = bridge.update(slam_pose(t), t, "overruled").edge
        assert edge.child == "base_link"
        assert_same(edge.parent_from_child, true_pose(t))


@pytest.mark.parametrize(
    ("anchor", "pose", "expected"),
    [
        ("first_pose", slam_pose(4), Transform.identity()),
        ("slam_start", slam_pose(4), true_pose(4)),
        ("slam_world", true_pose(4) @ BASE_FROM_IMAGE, true_pose(4)),
    ],
)
def test_where_the_map_is_when_the_bridge_joins_late(tree, anchor, pose, expected):
    bridge = SlamBridge(tree.lookup, SlamParameters(anchor=anchor))
    assert_same(bridge.update(pose, 4, "optical").map_from_base, expected)


def test_a_pose_that_tf_does_not_cover_anchors_nothing(tree):
    bridge = SlamBridge(tree.lookup)
    with pytest.raises(FrameError):
        bridge.update(slam_pose(-1), -1, "optical")
    assert_same(bridge.update(slam_pose(2), 2, "optical").map_from_base, Transform.identity())


def test_the_transforms_that_a_slam_system_asks_for(tree):
    bridge = SlamBridge(tree.lookup, SlamParameters(image_frame="optical", imu_frame="imu"))
    assert_same(bridge.base_from_image(0.7), BASE_FROM_IMAGE)
    assert_same(bridge.image_from_imu(0.7), BASE_FROM_IMAGE.inverse() @ BASE_FROM_IMU)
    assert_same(bridge.image_from_odom(0.7), (odometry(0.7) @ BASE_FROM_IMAGE).inverse())


def test_unnamed_and_repeated_frames_are_refused(tree):
    with pytest.raises(InputError, match="image_frame"):
        SlamBridge(tree.lookup).base_from_image(0)
    with pytest.raises(InputError, match="imu_frame"):
        SlamBridge(tree.lookup).image_from_imu(0, "optical")
    with pytest.raises(InputError, match="different"):
        SlamParameters(odom_frame="map")


def dates(dating, stamps, delays):
    """In seconds after an epoch of today's size."""
    epoch = 1_790_000_000 * 10**9 + 1
    poses = zip(stamps, delays, strict=True)
    return (
        np.array([dating.date(epoch + round(t * 1e9), delay) - epoch for t, delay in poses]) / 1e9
    )


@pytest.mark.parametrize(("period", "delay"), [(1 / 30, 0.05), (0.2, 0.3), (1, 0.7), (2, 1.5)])
def test_each_correction_lasts_until_the_next_arrives_and_little_longer(period, delay):
    rng = np.random.default_rng(0)
    stamps = np.cumsum(period * rng.uniform(0.85, 1.15, 300))
    delays = delay * rng.uniform(0.85, 1.15, 300)
    dated = dates(PostDating(), stamps, delays)
    spare = (dated[:-1] - (stamps + delays)[1:])[60:]  # once the first guess has worn off
    assert 0 < spare.min() <= spare.max() < 1.2 * period + 0.3 * delay + 0.25
    assert (np.diff(dated) > 0).all()


def test_lost_tracking_does_not_lengthen_the_tolerance_and_a_new_clock_starts_afresh():
    stamps = np.r_[np.arange(100, 103, 0.1), np.arange(106, 107, 0.1), 5]
    ahead = dates(PostDating(), stamps, [0.1] * len(stamps)) - stamps
    assert ahead[25:] == pytest.approx(0.1 + 1.5 * 0.1 + 0.2)


@pytest.mark.parametrize("tolerance", [0.0, 0.25])
def test_a_given_tolerance_is_added_exactly(tolerance):
    assert dates(PostDating(tolerance), [1, 2], [0.9, 9]).tolist() == [1 + tolerance, 2 + tolerance]


def test_poses_on_another_clock_are_not_dated_years_ahead():
    dating = PostDating()
    assert dates(dating, [0], [1e9])[0] < 1
    assert "use_sim_time" in dating.warning
