"""The base of every node: declared parameters, guarded callbacks and a quiet exit."""

from __future__ import annotations

import difflib
import gc
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any, ClassVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from slalom_core.command import GOOD, UNUSABLE_INPUT
from slalom_core.errors import InputError
from slalom_core.nodes.health import Health
from slalom_core.parameter_catalogue import ROS_PREFIXES, known_names
from slalom_core.parameters import Group, Parameters

SIGNAL_CHECK_S = 0.2
LEAVING_S = 0.4  # longer, so that nodes which are stopped together have all begun to leave
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ALL_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # of many senders


def latest_only(depth: int = 1) -> QoSProfile:
    """For sensor input: drops old messages, and matches reliable and best-effort publishers."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def _start_ros() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # as for a parameter file that is missing or broken
        raise InputError(f"ROS refused the arguments: {error}") from None


class SlalomNode(Node):
    """Subclasses name themselves and their parameter groups; `main` is their entry point."""

    NAME: ClassVar[str]
    PARAMETERS: ClassVar[tuple[type[Parameters], ...]] = ()

    def __init__(self) -> None:
        super().__init__(self.NAME, automatically_declare_parameters_from_overrides=True)
        self.health = Health(self)
        self._values = self._declare_parameters()
        self.exit_status: int | None = None  # setting it ends the node

    def read(self, group: type[Group]) -> Group:
        """The values of one of the groups in `PARAMETERS`."""
        return group.pick(self._values)

    def parameter_values(self) -> dict[str, Any]:
        """The values of all the groups in `PARAMETERS`, and any that were meant for other nodes."""
        return dict(self._values)

    def now(self) -> float:
        """The ROS clock, in seconds."""
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def subscribe(
        self, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile | int
    ) -> None:
        self.create_subscription(kind, topic, self.guarded(topic, callback), qos)

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        self.create_timer(period_s, self.guarded(callback.__name__.strip("_"), callback))

    def guarded(self, subject: str, callback: Callable[..., None]) -> Callable[..., None]:
        """Wrap a callback, so that its failure is reported and the node lives on."""

        def run(message: Any = None) -> None:  # rclpy tells callbacks apart by their signature
            try:
                callback() if message is None else callback(message)
            except InputError as error:
                self.health.warn(subject, f"{subject}: {error}")
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                self.health.error(subject, f"{subject}: {error!r} in {place.name}:{place.lineno}")
            else:
                self.health.clear(subject)

        return run

    def close(self) -> None:
        """Called once as the node ends."""

    @classmethod
    def main(cls) -> int:
        # A KeyboardInterrupt would break whichever ROS call is under way, each in its own way.
        signals: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, _: signals.append(received))
        try:
            _start_ros()
            node = cls()
            node._lighten_executor()
            executor = SingleThreadedExecutor()
            executor.add_node(node)
            gc.freeze()  # or each full collection would stall a callback to sweep the imports
            try:
                while node.exit_status is None and not signals:
                    executor.spin_once()
            finally:
                node.close()
                executor.shutdown()
                node._leave_graph()
        except InputError as error:
            print(f"{cls.NAME}: {error}", file=sys.stderr)
            return UNUSABLE_INPUT
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # launch repeats the terminal's Ctrl-C
            rclpy.try_shutdown()
        return node.exit_status or GOOD

    def _leave_graph(self) -> None:
        """Fast DDS 3.2 can hang for good if a process ends while it hears other endpoints go, as
        when a launch stops. So the endpoints go first, and the process once that news has passed.
        """
        for publisher in list(self.publishers):
            self.destroy_publisher(publisher)
        for subscription in list(self.subscriptions):
            self.destroy_subscription(subscription)
        for service in list(self.services):
            self.destroy_service(service)
        time.sleep(LEAVING_S)

    def _lighten_executor(self) -> None:
        """rclpy rebuilds its wait set for every message, at a cost for each entity in it.

        A publisher's QoS event only repeats the warning of the subscriber that does not match, and
        a best-effort subscription matches every publisher. One timer lets `main` notice a signal,
        where a timeout would make a new timer for each wait.
        """
        best_effort = ReliabilityPolicy.BEST_EFFORT
        lenient = [s for s in self.subscriptions if s.qos_profile.reliability == best_effort]
        for entity in (*self.publishers, *lenient):
            while entity.event_handlers:
                self.remove_waitable(entity.event_handlers.pop())
        self.create_timer(
            SIGNAL_CHECK_S, lambda: None, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def _declare_parameters(self) -> dict[str, Any]:
        given = {
            name: value.value
            for name, value in self.get_parameters_by_prefix("").items()
            if not name.startswith(ROS_PREFIXES)
        }
        known = {name: spec for group in self.PARAMETERS for name, spec in group.specifications()}
        for name in given:
            self.undeclare_parameter(name)
            if name not in known and name not in known_names():
                self._refuse_if_misspelt(name, [*known, "use_sim_time"])
        values = {name: value for name, value in given.items() if name in known_names()}
        for name, spec in known.items():
            value = values[name] = spec.check(name, given.get(name, spec.default))
            descriptor = ParameterDescriptor(
                description=f"{spec.meaning} [{spec.unit}]" if spec.unit else spec.meaning,
                additional_constraints=spec.allowed,
                read_only=True,
                dynamic_typing=value == (),  # ROS cannot tell the type of an empty list
            )
            shown = list(value) if isinstance(value, tuple) else value
            self.declare_parameter(name, shown, descriptor, ignore_override=True)
        return values

    def _refuse_if_misspelt(self, name: str, valid: list[str]) -> None:
        """A name like none of ours may be meant for another program that shares the file."""
        if nearest := difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0.7):
            raise InputError(f"there is no parameter '{name}'; did you mean '{nearest[0]}'?")
        self.health.warn(f"parameter {name}", f"there is no parameter '{name}'; it has no effect")
