"""The simulated sensors' measurements, on the topics that a real car's drivers use."""

from __future__ import annotations

from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu, NavSatFix, PointCloud2, PointField
from std_msgs.msg import Float32, MultiArrayDimension

from slalom_driving import Measurement
from slalom_localization import Fix, ImuSample
from slalom_msgs.msg import ModifiedFloat32MultiArray
from slalom_perception import Sweep
from slalom_planning import Scan
from slalom_sim.output.sensor_messages import TOPICS, to_message

QUEUE_DEPTH = 100
_CLASSES = {
    kind.__name__: kind
    for kind in (
        Float32,
        Imu,
        ModifiedFloat32MultiArray,
        MultiArrayDimension,
        NavSatFix,
        Odometry,
        PointCloud2,
        PointField,
    )
}


def _message_type(name: str) -> Any:
    return _CLASSES[name.rpartition("/")[2]]


class SensorTopics:
    def __init__(self, node: Node, raw_sweeps: bool = False) -> None:
        used, unused = (Sweep, Scan) if raw_sweeps else (Scan, Sweep)
        self._publishers = {
            kind: node.create_publisher(_message_type(type_name), topic, QUEUE_DEPTH)
            for kind, (topic, type_name) in TOPICS.items()
            if kind is not unused
        }
        self.fixes, self.scans = self._publishers[Fix], self._publishers[used]
        self.imu = self._publishers[ImuSample]

    def publish(self, measurement: Measurement) -> None:
        message = to_message(measurement, lambda name: _message_type(name)())
        self._publishers[type(measurement)].publish(message)
