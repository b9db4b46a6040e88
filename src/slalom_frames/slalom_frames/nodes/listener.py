"""Listens to a live ROS graph for `slalom check tf`."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from slalom_core import InputError
from slalom_core.nodes import latest_only, message_type
from slalom_frames.tf.recording import (
    CLOCK_TOPIC,
    SENSOR_TYPES,
    TF_TYPES,
    Recorder,
    Recording,
    is_tf_topic,
)

POLL_S = 0.02
DISCOVERY_S = 10.0  # the longest wait for the first transform
DEPTH = 1000

_LATCHED = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def listen(seconds: float) -> list[Recording]:
    """The TF trees that are heard in so many seconds, counted from the first transform."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = Node(
            f"slalom_check_tf_{os.getpid()}", context=context, start_parameter_services=False
        )
        recordings = _Listener(node).run(seconds)
        node.destroy_node()
    finally:
        rclpy.try_shutdown(context=context)
    if not recordings:
        raise InputError(
            "heard no transform on /tf or /tf_static; start the robot, check ROS_DOMAIN_ID, "
            "or give a bag"
        )
    return recordings


@dataclass(frozen=True)
class _Tap:
    topic: str
    type_name: str
    subscription: Any


class _Listener:
    """Takes from its subscriptions itself, since Humble's executor hides the time of arrival.

    With that time, a backlog here on a busy machine does not look like late stamps.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._recorder = Recorder()
        self._taps: list[_Tap] = []
        self._topics: set[str] = set()
        self._unlatched: set[tuple[str, str]] = set()  # topics and nodes
        self._has_heard_tf = False

    def run(self, seconds: float) -> list[Recording]:
        deadline = time.monotonic() + max(DISCOVERY_S, seconds)
        while not self._has_heard_tf and time.monotonic() < deadline:
            self._poll()
        deadline = time.monotonic() + seconds
        while self._has_heard_tf and time.monotonic() < deadline:
            self._poll()
        for topic, node in sorted(self._unlatched):
            self._recorder.add_unlatched_publisher(topic, node)
        return self._recorder.recordings()

    def _poll(self) -> None:
        time.sleep(POLL_S)
        self._discover()
        until = time.time()
        for tap in list(self._taps):
            self._drain(tap, until)
        self._recorder.ended_at = until  # every topic is known up to then

    def _discover(self) -> None:
        for topic, (type_name, *_) in self._node.get_topic_names_and_types():
            is_tf = type_name in TF_TYPES and is_tf_topic(topic)
            is_static = is_tf and topic.endswith("_static")
            if is_static:
                self._note_unlatched(topic)
            is_wanted = is_tf or topic == CLOCK_TOPIC or type_name in SENSOR_TYPES
            if is_wanted and topic not in self._topics and self._node.count_publishers(topic):
                self._topics.add(topic)
                self._recorder.has_clock_topic |= topic == CLOCK_TOPIC
                depth = 1 if type_name in SENSOR_TYPES else DEPTH
                for qos in [latest_only(depth), *([_LATCHED] if is_static else [])]:
                    kind = message_type(type_name)
                    subscription = self._node.create_subscription(kind, topic, lambda _: None, qos)
                    self._taps.append(_Tap(topic, type_name, subscription))

    def _note_unlatched(self, topic: str) -> None:
        for publisher in self._node.get_publishers_info_by_topic(topic):
            qos = publisher.qos_profile
            is_volatile = qos.durability == DurabilityPolicy.VOLATILE
            if is_volatile or qos.reliability == ReliabilityPolicy.BEST_EFFORT:
                name = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
                self._unlatched.add((topic, "" if "_UNKNOWN_" in name else name))

    def _drain(self, tap: _Tap, until: float) -> None:
        heard_at = 0.0
        while heard_at <= until:
            with tap.subscription.handle:
                taken = tap.subscription.handle.take_message(tap.subscription.msg_type, False)
            if taken is None:
                return
            message, details = taken
            heard_at = details["received_timestamp"] * 1e-9 or time.time()  # some DDSs give 0
            self._recorder.add(tap.topic, tap.type_name, message, heard_at, _publisher(details))
            self._has_heard_tf |= tap.type_name in TF_TYPES
            if (
                tap.type_name in SENSOR_TYPES
            ):  # one message tells its frame and clock; images are costly
                self._taps.remove(tap)
                self._node.destroy_subscription(tap.subscription)
                return


def _publisher(details: dict[str, Any]) -> bytes | str:
    """The id that DDS gives the message's publisher. Older versions of rclpy leave it out."""
    return bytes((details.get("publisher_gid") or {}).get("data", b"")) or ""
