import math

import pytest

from slalom_core import DisconnectedError, Edge, FrameTree, StampError, Transform, UnknownFrameError


def edge(parent, child, x=0.0, y=0.0, yaw=0.0):
    return Edge(parent, child, Transform.from_xy_yaw(x, y, yaw))


@pytest.fixture
def tree():
    tree = FrameTree([edge("car", "lidar", x=1), edge("car", "gps", y=2), edge("moon", "rover")])
    tree.add(edge("world", "car", x=10, yaw=math.pi / 2), stamp=2.0)
    tree.add(edge("world", "car", x=0, yaw=math.pi / 2), stamp=1.0)
    return tree


def test_interpolates_between_stamps_in_any_order_of_arrival(tree):
    assert tree.lookup("world", "lidar", 1.25).as_xy_yaw() == pytest.approx((2.5, 1, math.pi / 2))


def test_siblings_need_no_pose(tree):
    assert tree.lookup("gps", "lidar", 99.0).as_xy_yaw() == pytest.approx((1, -2, 0))


@pytest.mark.parametrize(
    ("source", "stamp", "error"),
    [
        ("lidar", 2.01, StampError),
        ("lidar", 0.99, StampError),
        ("rover", 1.5, DisconnectedError),
        ("camera", 1.5, UnknownFrameError),
    ],
)
def test_never_guesses(tree, source, stamp, error):
    with pytest.raises(error):
        tree.lookup("world", source, stamp)


def test_forgets_old_poses(tree):
    tree.add(edge("world", "car"), stamp=11.5)
    with pytest.raises(StampError):
        tree.lookup("world", "car", 1.5)


def test_names_a_cycle(tree):
    tree.add(edge("lidar", "world"))
    with pytest.raises(UnknownFrameError, match="cycle"):
        tree.lookup("world", "gps")


def test_an_answer_follows_every_change_of_the_tree(tree):
    def lidar_x(target):
        return tree.lookup(target, "lidar").translation[0]

    assert (lidar_x("car"), lidar_x("world")) == pytest.approx((1, 10))
    tree.lookup("car", "lidar").translation[0] = 99  # the caller's own copy
    assert lidar_x("car") == 1
    tree.add(edge("car", "lidar", x=3))
    assert lidar_x("car") == 3
    tree.add(edge("gps", "lidar", x=4), stamp=2.0)
    assert tree.lookup("car", "lidar").as_xy_yaw() == pytest.approx((4, 2, 0))
    tree.forget_moving_edges()
    assert tree.find("car", "lidar") is None
