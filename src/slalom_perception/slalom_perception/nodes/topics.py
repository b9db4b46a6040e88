"""The topics of the cone stage, for whichever node runs it."""

from __future__ import annotations

from collections.abc import Callable

from sensor_msgs.msg import PointCloud2
from std_msgs.msg import MultiArrayDimension

from slalom_core import InputError
from slalom_core.nodes import SlalomNode, header, latest_only, stamp_from_seconds
from slalom_msgs.msg import ModifiedFloat32MultiArray
from slalom_perception.stage import StampedCones
from slalom_perception.sweeps import Sweep, decode_sweep


def subscribe_to_sweeps(
    node: SlalomNode, on_sweep: Callable[[Sweep], None], on_malformed: Callable[[str], None]
) -> None:
    def on_message(message: PointCloud2) -> None:
        try:
            sweep = decode_sweep(message)
        except InputError as error:
            on_malformed(str(error))
        else:
            on_sweep(sweep)

    node.subscribe(PointCloud2, "points", on_message, latest_only())


def cones_to_message(cones: StampedCones) -> ModifiedFloat32MultiArray:
    count = len(cones.points)
    message = ModifiedFloat32MultiArray(header=header(cones.frame, stamp_from_seconds(cones.stamp)))
    message.class_names = ["Unknown"] * count
    message.layout.dim = [
        MultiArrayDimension(label="cones", size=count, stride=3 * count),
        MultiArrayDimension(label="xyz", size=3, stride=3),
    ]
    message.data = cones.points.ravel().tolist()
    return message
