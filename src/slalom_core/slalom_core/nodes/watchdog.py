"""Names the node that has died, which that node cannot do itself."""

from __future__ import annotations

from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray

from slalom_core.nodes.node import SlalomNode
from slalom_core.parameters import Parameters, parameter

CHECK_PERIOD_S = 0.05
JUMP_NOTICE_S = 1.0


@dataclass(frozen=True)
class WatchdogParameters(Parameters):
    watched_nodes: tuple[str, ...] = parameter(
        (
            "gps_to_local_cartesian",
            "gps_imu_fusion",
            "vehicle_tf_broadcaster",
            "status_colored_path_publisher",
            "visualize_cones",
            "classify_cones_by_side",
            "reference_path_planning",
            "odometry",
            "detect_cones",
            "cone_mapper",
            "controller",
            "stack",
        ),
        "Each is watched from its first report on",
    )
    silence_timeout: float = parameter(
        0.3, "Report a node that has sent no heartbeat for this long", "s", 0.15, 60
    )


class WatchdogNode(SlalomNode):
    """Reports a node that has died or hangs.

    - In: `/diagnostics`, on which every Slalom node reports ten times a second.
    - Diagnostics: an error that names each node that has gone silent, and a warning for a second
      after the clock jumps back. The value `watching` lists the nodes that it has heard from; it
      cannot know of a node that died before that.
    """

    NAME = "watchdog"
    PARAMETERS = (WatchdogParameters,)

    def __init__(self) -> None:
        super().__init__()
        self._settings = self.read(WatchdogParameters)
        self._heard_at: dict[str, float] = {}
        self.health.values["watching"] = ""
        self._checked_at = self._jumped_at = 0.0
        self.subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self.every(CHECK_PERIOD_S, self._check)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name in self._settings.watched_nodes:
                self._heard_at[status.name] = self.now()
                self.health.values["watching"] = ", ".join(self._heard_at)

    def _check(self) -> None:
        now = self.now()
        if now < self._checked_at:
            self.health.warn("clock", f"the clock jumped back by {self._checked_at - now:.1f} s")
            self._jumped_at = now
        elif now - self._jumped_at > JUMP_NOTICE_S:
            self.health.clear("clock")
        self._checked_at = now
        for name, heard_at in self._heard_at.items():
            if not 0 < heard_at <= now:  # the clock has just started, or has jumped back
                self._heard_at[name] = now
            elif now - heard_at > self._settings.silence_timeout:
                self.health.error(name, f"{name} has gone silent")
            else:
                self.health.clear(name)


main = WatchdogNode.main
