"""The trajectory and the odometry in, steering and acceleration out."""

from __future__ import annotations

from nav_msgs.msg import Odometry
from std_msgs.msg import String

from slalom_core import Frames, InputError, Vehicle, seconds_from_stamp
from slalom_core.nodes import LATCHED, SlalomNode, TransformReader, latest_only
from slalom_driving.control.controller import Controller
from slalom_driving.control.parameters import ControllerParameters
from slalom_driving.control.path import on_ground
from slalom_driving.nodes.controller_topics import Autostart, ControllerTopics
from slalom_driving.racing.mission import MissionState
from slalom_localization.nodes import estimate_from_message
from slalom_msgs.msg import Trajectory
from slalom_planning import PathParameters, Plan
from slalom_planning.nodes import plan_from_message

CHECK_PERIOD_S = 0.1


class ControllerNode(SlalomNode):
    """Follows the trajectory from the odometry. It commands no motion until it is started.

    - In: `trajectory` (slalom_msgs/Trajectory), `odometry/local` (Odometry of `vehicle_frame`, with
      its twist), and the mounting of the trajectory's frame from TF. Also `mission_state` (String,
      latched), if there is a mission: the controller stops itself when that ends.
    - Out: `drive` (ackermann_msgs/AckermannDriveStamped) at 50 Hz. `speed` is the speed to
      approach, and `acceleration` is negative for braking.
    - The services `controller/start` and `controller/stop` (Trigger) start and stop it, as do true
      and false on `controller/enable` (Bool, reliable). Stopping brakes along the path.
    - Diagnostics: it brakes, and why, which is an error if the odometry has died; the car is over
      0.5 m from its path; an input is malformed or is stamped in the future. Its values show the
      tracking error and what has been learnt of the car.
    - Of the path's parameters it uses the three limits on acceleration.
    """

    NAME = "controller"
    PARAMETERS = (Autostart, ControllerParameters, PathParameters, Vehicle, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._vehicle_frame = self.read(Frames).vehicle_frame
        self._controller = Controller(
            self.read(Vehicle), self.read(PathParameters), self.read(ControllerParameters)
        )
        self._transforms = TransformReader(self)
        self.subscribe(Trajectory, "trajectory", self._on_trajectory, latest_only())
        self.subscribe(Odometry, "odometry/local", self._on_odometry, latest_only())
        self.subscribe(String, "mission_state", self._on_mission_state, LATCHED)
        self._topics = ControllerTopics(self, self._controller)
        self.every(CHECK_PERIOD_S, self._check)

    def close(self) -> None:
        self._topics.close()

    def _on_odometry(self, message: Odometry) -> None:
        if message.child_frame_id.lstrip("/") != self._vehicle_frame:
            raise InputError(f"its child_frame_id is not '{self._vehicle_frame}'")
        self._controller.add_odometry(estimate_from_message(message), self.now())

    def _on_mission_state(self, message: String) -> None:
        try:
            state = MissionState(message.data)
        except ValueError:
            raise InputError(f"'{message.data}' is not the state of a mission") from None
        self._controller.follow_mission(state)

    def _on_trajectory(self, message: Trajectory) -> None:
        plan = Plan()
        try:
            plan = self._in_vehicle_frame(message)
        finally:  # a trajectory that cannot be read counts as an empty one
            self._controller.follow(plan, seconds_from_stamp(message.header.stamp), self.now())

    def _in_vehicle_frame(self, message: Trajectory) -> Plan:
        if message.status == Trajectory.STATUS_NO_PATH:
            return Plan()
        if len(message.x) != len(message.y):
            raise InputError("x and y differ in length")
        frame = message.header.frame_id.lstrip("/")
        is_fixed = frame == self._vehicle_frame or (
            self._transforms.latest_stamp(frame, self._vehicle_frame) == 0
        )
        stamp = None if is_fixed else message.header.stamp
        mount = self._transforms.find(frame, self._vehicle_frame, stamp)
        if mount is None:
            raise InputError(f"TF does not join '{frame}' to '{self._vehicle_frame}'")
        if is_fixed:
            self._transforms.ignore_moving_edges()
        return on_ground(plan_from_message(message), mount)

    def _check(self) -> None:
        self.health.values = self._topics.values()
        self.health.show(self._controller.diagnostics(self.now()))


main = ControllerNode.main
