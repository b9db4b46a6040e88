"""A node's troubles, on `/diagnostics` and in its log."""

from __future__ import annotations

import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from slalom_core.diagnostics import Diagnostics

HEARTBEAT_S = 0.1  # often enough for the watchdog to name a dead node within half a second
HARDWARE_ID = "slalom"
LOG_PERIOD_S = 5.0  # of wall time, for each subject


class Health:
    """Holds one trouble for each subject. A change of level is published at once."""

    def __init__(self, node: Node) -> None:
        self.values: dict[str, object] = {}  # figures to publish beside the troubles
        self._node = node
        self._troubles: dict[str, tuple[bytes, str]] = {}
        self._shown: set[str] = set()  # the subjects of the last `show`
        self._logged_at: dict[str, float] = {}
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(HEARTBEAT_S, self.publish)

    def warn(self, subject: str, message: str) -> None:
        self._set(subject, DiagnosticStatus.WARN, message)

    def error(self, subject: str, message: str) -> None:
        self._set(subject, DiagnosticStatus.ERROR, message)

    def clear(self, subject: str) -> None:
        if self._troubles.pop(subject, None):
            self.publish()

    def warn_if(self, subject: str, message: str | None) -> None:
        """Warn, or clear the subject when there is no message."""
        if message:
            self.warn(subject, message)
        else:
            self.clear(subject)

    def show(self, diagnostics: Diagnostics) -> None:
        """Report all that a stage finds wrong now, in place of what it found before."""
        for subject, (message, is_error) in diagnostics.items():
            (self.error if is_error else self.warn)(subject, message)
        for subject in self._shown - diagnostics.keys():
            self.clear(subject)
        self._shown = set(diagnostics)

    def publish(self) -> None:
        troubles = sorted(self._troubles.values(), reverse=True)
        array = DiagnosticArray()
        array.header.stamp = self._node.get_clock().now().to_msg()
        array.status = [
            DiagnosticStatus(
                name=self._node.get_name(),
                hardware_id=HARDWARE_ID,
                level=troubles[0][0] if troubles else DiagnosticStatus.OK,
                message="; ".join(message for _, message in troubles) or "ok",
                values=[KeyValue(key=key, value=str(value)) for key, value in self.values.items()],
            )
        ]
        self._publisher.publish(array)

    def _set(self, subject: str, level: bytes, message: str) -> None:
        before = self._troubles.get(subject)
        self._troubles[subject] = (level, message)
        if before is None or before[0] != level:
            self.publish()
        is_due = time.monotonic() - self._logged_at.get(subject, -math.inf) > LOG_PERIOD_S
        if is_due and before != (level, message):
            self._logged_at[subject] = time.monotonic()
            if level == DiagnosticStatus.ERROR:
                self._node.get_logger().error(message)
            else:
                self._node.get_logger().warning(message)
