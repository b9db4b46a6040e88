"""The controller's commands, its start and stop, and its figures, for whichever node runs it."""

from __future__ import annotations

from dataclasses import dataclass

from ackermann_msgs.msg import AckermannDriveStamped
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from slalom_core import Frames, Parameters, parameter, seconds_from_stamp
from slalom_core.nodes import SlalomNode, header
from slalom_driving.control.controller import Controller
from slalom_driving.control.model import STEP_S


@dataclass(frozen=True)
class Autostart(Parameters):
    autostart: bool = parameter(
        False, "Drive without waiting to be started, also after a restart; meant for simulators"
    )


class ControllerTopics:
    """The node must have `Autostart` and `Frames` among its parameters."""

    def __init__(self, node: SlalomNode, controller: Controller) -> None:
        self._node, self._controller = node, controller
        self._vehicle_frame = node.read(Frames).vehicle_frame
        self._enable(node.read(Autostart).autostart)
        self._publisher = node.create_publisher(AckermannDriveStamped, "drive", 10)
        node.subscribe(Bool, "controller/enable", lambda message: self._enable(message.data), 10)
        node.create_service(Trigger, "controller/start", self._on_start)
        node.create_service(Trigger, "controller/stop", self._on_stop)
        node.every(STEP_S, self._drive)

    def close(self) -> None:
        """The last command, which a car may go on obeying, is to brake."""
        self._controller.stop()
        self._drive()

    def _enable(self, is_enabled: bool) -> None:
        self._controller.start() if is_enabled else self._controller.stop()

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._controller.start()
        waiting = self._controller.diagnostics(self._node.now()).get("controller")
        response.success = True
        response.message = f"started, but {waiting.message}" if waiting else "started"
        return response

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._controller.stop()
        response.success, response.message = True, "stopping"
        return response

    def _drive(self) -> None:
        stamp = self._node.get_clock().now().to_msg()
        command = self._controller.command(seconds_from_stamp(stamp))
        message = AckermannDriveStamped(header=header(self._vehicle_frame, stamp))
        message.drive.steering_angle = command.steering_angle
        message.drive.speed, message.drive.acceleration = command.speed, command.acceleration
        self._publisher.publish(message)

    def values(self) -> dict[str, object]:
        """The figures for /diagnostics."""
        car = self._controller.handling
        return {
            "tracking error [m]": round(self._controller.tracking_error, 2),
            "steering offset [rad]": round(car.steering_offset, 4),
            "steering gain": round(car.steering_gain, 2),
            "understeer [rad per m/s²]": round(car.understeer, 4),
            "steering delay [s]": round(car.steering_delay, 3),
            "pedal delay [s]": round(car.pedal_delay, 3),
        }
