"""The topics of the cone stage, for whichever node runs it."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header, MultiArrayDimension

from slalom_core import InputError
from slalom_core.nodes import SlalomNode, header, latest_only, stamp_from_seconds
from slalom_msgs.msg import ModifiedFloat32MultiArray
from slalom_perception.stage import StampedCones
from slalom_perception.sweeps import Sweep, decode_sweep

TOPIC = "points"
MATCH_PERIOD_S = 0.5
LOSS_NOTICE_S = 2.0  # of wall time with a best-effort publisher and no sweep
LOSS_WARNING = (
    "the lidar publishes with best effort, which loses large sweeps; make it publish reliably "
    "(for Ouster's driver, set use_system_default_qos: true)"
)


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

    _MatchingSubscription(node, on_message)


class _MatchingSubscription:
    """Subscribes reliably if the lidar publishes so, and with best effort otherwise.

    Best effort matches any publisher, but loses a whole sweep of megabytes with any one fragment.
    """

    def __init__(self, node: SlalomNode, on_message: Callable[[PointCloud2], None]) -> None:
        self._node, self._on_message = node, node.guarded(TOPIC, on_message)
        self._subscriptions: dict[bool, Subscription] = {}  # by whether it is reliable
        self._wants_reliable, self._quiet_s = False, 0.0
        self._last: tuple[bool, Header] | None = None  # who brought the last sweep, and which
        self._subscribe(is_reliable=False)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(MATCH_PERIOD_S, self._match, clock=steady)

    def _match(self) -> None:
        offers = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(TOPIC))
        kinds = {offer.qos_profile.reliability for offer in offers}
        self._wants_reliable = wanted = kinds == {ReliabilityPolicy.RELIABLE}
        self._quiet_s = self._quiet_s + MATCH_PERIOD_S if offers and not wanted else 0.0
        self._node.health.warn_if("QoS", LOSS_WARNING if self._quiet_s > LOSS_NOTICE_S else None)
        if wanted not in self._subscriptions:
            self._subscribe(wanted)
        elif (not wanted) in self._subscriptions and self._last and self._last[0] == wanted:
            # The old one goes only once the new one works, so that no sweep falls between them.
            self._node.destroy_subscription(self._subscriptions.pop(not wanted))

    def _subscribe(self, is_reliable: bool) -> None:
        def on_message(message: PointCloud2) -> None:
            self._quiet_s = 0.0
            is_repeat = self._last == (not is_reliable, message.header)
            if is_reliable == self._wants_reliable or not is_repeat:
                self._last = is_reliable, message.header
            if not is_repeat:
                self._on_message(message)

        qos = QoSProfile(depth=1) if is_reliable else latest_only()
        subscription = self._node.create_subscription(PointCloud2, TOPIC, on_message, qos)
        self._subscriptions[is_reliable] = subscription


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
