"""Made-up TF traffic, as a recording or as a real bag."""

import functools

import numpy as np
from rosbags import interfaces, rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from slalom_frames import check_tf
from slalom_frames.tf.recording import Recorder

EPOCH = 1.7e9
OPTICAL = (-np.pi / 2, 0, -np.pi / 2)
TF = "tf2_msgs/msg/TFMessage"
STORE = get_typestore(Stores.ROS2_HUMBLE)


def make(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def time(seconds):
    return make("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9))


@functools.cache
def quaternion(rpy):
    return Rotation.from_euler("xyz", rpy).as_quat()


def pose(x=0.0, y=0.0, z=0.0, rpy=(0, 0, 0)):
    return (x, y, z, *quaternion(rpy))


def circling(t, speed=2.0, radius=10.0):
    yaw = speed * t / radius
    return (
        radius * np.sin(yaw),
        radius * (1 - np.cos(yaw)),
        0,
        0,
        0,
        np.sin(yaw / 2),
        np.cos(yaw / 2),
    )


class Traffic:
    """Ten seconds, heard from EPOCH on. `clock` gives the robot's time at each moment of them."""

    def __init__(self, clock=lambda t: EPOCH + t):
        self.clock, self.messages = clock, []

    def send(self, topic, t, stamp, parent, child, value):
        vector = make("geometry_msgs/Vector3", *map(float, value[:3]))
        turn = make("geometry_msgs/Quaternion", *map(float, value[3:]))
        header = make("std_msgs/Header", time(stamp), parent)
        transform = make("geometry_msgs/Transform", vector, turn)
        stamped = make("geometry_msgs/TransformStamped", header, child, transform)
        self.messages.append((t + 0.002, topic, make("tf2_msgs/TFMessage", [stamped])))
        return self

    def static(self, parent, child, value=None, namespace=""):
        return self.send(f"{namespace}/tf_static", 0, 0, parent, child, value or pose())

    def moving(self, parent, child, value=circling, hz=20, span=(0, 10), shift=0, namespace=""):
        """`value` and `shift`, which is added to the stamps, may be functions of time."""
        for t in np.arange(*span, 1 / hz):
            stamp = self.clock(t) + (shift(t) if callable(shift) else shift)
            self.send(
                f"{namespace}/tf", t, stamp, parent, child, value(t) if callable(value) else value
            )
        return self

    def ticks(self, hz=100):
        for t in np.arange(0, 10, 1 / hz):
            self.messages.append((t, "/clock", make("rosgraph_msgs/Clock", time(self.clock(t)))))
        return self

    def sensor(self, topic, frame, is_image=False, shift=0):
        for t in range(1, 11):
            stamp = self.clock(t) + (shift(t) if callable(shift) else shift)
            header = make("std_msgs/Header", time(stamp), frame)
            image = make("sensor_msgs/CompressedImage", header, "png", np.zeros(1, np.uint8))
            field = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
            other = make("sensor_msgs/MagneticField", header, field, np.zeros(9))
            self.messages.append((t, topic, image if is_image else other))
        return self

    def in_order(self):
        return sorted(self.messages, key=lambda item: item[0])

    def recordings(self):
        recorder = Recorder()
        for t, topic, message in self.in_order():
            recorder.add(topic, message.__msgtype__, message, EPOCH + t)
        return recorder.recordings()

    def findings(self, rules="rep", **options):
        found = (f for tree in self.recordings() for f in check_tf(tree, rules, **options))
        return {(finding.rule, finding.frame) for finding in found}

    def write(self, path, kind, latched=True):
        """A ROS 1 bag takes TF alone."""
        durability = interfaces.QosDurability["TRANSIENT_LOCAL" if latched else "VOLATILE"]
        never = interfaces.QosTime(0, 0)
        qos = interfaces.Qos(
            *(interfaces.QosHistory.KEEP_LAST, 1, interfaces.QosReliability.RELIABLE, durability),
            *(never, never, interfaces.QosLiveliness.AUTOMATIC, never, False),
        )
        store, offer, encode = STORE, {"offered_qos_profiles": [qos]}, STORE.serialize_cdr
        if kind == "ros1":
            store = get_typestore(Stores.ROS1_NOETIC)
            store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
            path, offer = path.with_suffix(".bag"), {"latching": int(latched)}
            writer = rosbag1.Writer(path)

            def encode(message, name):
                message.transforms[0].header.seq = 0
                return store.serialize_ros1(message, name)
        else:
            writer = rosbag2.Writer(
                path, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()]
            )
        with writer:
            connections = {}
            for t, topic, message in self.in_order():
                name = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic, name, typestore=store, **offer
                    )
                writer.write(connections[topic], round((EPOCH + t) * 1e9), encode(message, name))
        return path


def healthy(**options):
    """A robot as Nav2 runs it, with AMCL's map to odom dated a second ahead."""
    return (
        Traffic(**options)
        .moving("map", "odom", lambda t: pose(t // 2 * 0.5), hz=5, shift=1.0)
        .moving("odom", "base_link")
        .moving("base_link", "wheel", lambda t: pose(0, 0.2, 0.1, (0, 20 * t, 0)))
        .static("base_link", "lidar", pose(0.2, 0, 0.3))
        .static("base_link", "camera", pose(0.3, 0, 0.2))
        .static("camera", "camera_optical", pose(rpy=OPTICAL))
    )
