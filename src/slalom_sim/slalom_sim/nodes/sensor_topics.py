"""The simulated sensors' measurements, on the topics that a real car's drivers use."""

from __future__ import annotations

from rclpy.node import Node
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Float32, MultiArrayDimension

from slalom_core import Frames
from slalom_core.nodes import header, stamp_from_seconds
from slalom_localization import Fix, Heading, ImuSample
from slalom_msgs.msg import ModifiedFloat32MultiArray
from slalom_planning import Scan
from slalom_sim.sensors import Measurement

CLASS_NAMES = ("Unknown", "Blue cone", "Yellow cone", "Orange cone", "Big orange cone")  # by Color


class SensorTopics:
    def __init__(self, node: Node, frames: Frames) -> None:
        self._frames = frames
        self.fixes = node.create_publisher(NavSatFix, "ublox_gps_node/fix", 10)
        self.headings = node.create_publisher(Float32, "global_yaw", 10)
        self.imu = node.create_publisher(Imu, "imu/data", 100)
        self.scans = node.create_publisher(ModifiedFloat32MultiArray, "sorted_cones_time", 10)

    def publish(self, measurement: Measurement) -> None:
        match measurement:
            case Fix():
                self.fixes.publish(self._fix_message(measurement))
            case Heading():
                self.headings.publish(Float32(data=measurement.yaw))
            case ImuSample():
                self.imu.publish(self._imu_message(measurement))
            case Scan():
                self.scans.publish(_scan_message(measurement))

    def _fix_message(self, fix: Fix) -> NavSatFix:
        message = NavSatFix(
            header=header(self._frames.antenna_frame, stamp_from_seconds(fix.stamp))
        )
        message.status.status = (
            NavSatStatus.STATUS_GBAS_FIX if fix.has_fix else NavSatStatus.STATUS_NO_FIX
        )
        message.latitude, message.longitude = fix.latitude, fix.longitude
        if fix.variance is not None:
            message.position_covariance[::4] = fix.variance
            message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        return message

    def _imu_message(self, sample: ImuSample) -> Imu:
        message = Imu(header=header(self._frames.imu_frame, stamp_from_seconds(sample.stamp)))
        message.orientation_covariance[0] = -1.0  # there is no orientation
        turn, push = message.angular_velocity, message.linear_acceleration
        turn.x, turn.y, turn.z = sample.angular_velocity.tolist()
        push.x, push.y, push.z = sample.acceleration.tolist()
        return message


def _scan_message(scan: Scan) -> ModifiedFloat32MultiArray:
    message = ModifiedFloat32MultiArray(
        header=header(scan.frame, stamp_from_seconds(scan.stamp)),
        class_names=[CLASS_NAMES[color] for color in scan.colors],
        data=scan.points.ravel().tolist(),
    )
    message.layout.dim = [
        MultiArrayDimension(label="cones", size=len(scan.points), stride=scan.points.size),
        MultiArrayDimension(label="xyz", size=3, stride=3),
    ]
    return message
