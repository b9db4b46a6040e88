"""The odometry and controller nodes over DDS, on a clock that the test drives."""

import math

import numpy as np
from ackermann_msgs.msg import AckermannDriveStamped
from live import Diagnostics, since_today, today
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Bool, Header, String
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from slalom_core import Edge, Transform
from slalom_core.nodes import edge_to_message
from slalom_msgs.msg import Trajectory

UPSIDE_DOWN = Transform.from_xyz_rpy([0.9, 0, 1.0], [math.pi, 0, 0])


class StandingCar:
    """Its cone sensor hangs upside down, and sees a straight path half a metre to the left."""

    def __init__(self, graph):
        self.now, self.sends_paths = 0.0, True
        self._clock = graph.publisher(Clock, "/clock", subscribers=2)
        self._imu = graph.publisher(Imu, "imu/data")
        self._wheels = graph.publisher(Odometry, "odom")
        self._paths = graph.publisher(Trajectory, "trajectory")
        mounts = {"chassis_imu": Transform.identity(), "os_sensor": UPSIDE_DOWN}
        edges = [edge_to_message(Edge("base_link", *mount), today(0)) for mount in mounts.items()]
        graph.publisher(TFMessage, "/tf_static", latched=True).publish(TFMessage(transforms=edges))

    def step(self):
        self.now += 0.02
        stamp = today(self.now)
        self._clock.publish(Clock(clock=stamp))
        self._wheels.publish(Odometry(header=Header(stamp=stamp)))
        sample = Imu(header=Header(stamp=stamp, frame_id="chassis_imu"))
        sample.linear_acceleration.z = 9.81
        self._imu.publish(sample)
        if self.sends_paths:
            path = Trajectory(
                header=Header(stamp=stamp, frame_id="os_sensor"),
                status=Trajectory.STATUS_OK,
                x=np.arange(30.0).tolist(),
                y=[-0.5] * 30,
                heading=[0.0] * 30,
                curvature=[0.0] * 30,
                speed=[3.0] * 29 + [0.0],
            )
            self._paths.publish(path)


def test_the_controller_drives_only_between_start_and_stop_and_on_a_fresh_path(graph):
    graph.run("slalom_localization", "odometry", use_sim_time=True, publish_odom_tf=True)
    controller = graph.run("slalom_driving", "controller", use_sim_time=True)
    commands, moving = (
        graph.collect(AckermannDriveStamped, "drive"),
        graph.collect(TFMessage, "/tf"),
    )
    diagnostics, car = Diagnostics(graph), StandingCar(graph)

    def wait(condition):
        return graph.wait_for(condition, repeating=car.step, period_s=0.02)

    def call(service):
        client = graph.node.create_client(Trigger, service)
        wait(client.service_is_ready)
        answer = client.call_async(Trigger.Request())
        wait(answer.done)
        assert answer.result().success

    def is_driving():
        drive = commands[-1].drive
        return drive.speed == 3 and drive.acceleration > 0 and drive.steering_angle > 0.05

    def is_braking(reason):
        drive = commands[-1].drive
        return drive.speed == 0 > drive.acceleration and reason in diagnostics.latest("controller")

    wait(lambda: moving and len(commands) > 20 and is_braking("not been started"))
    assert all(command.drive.speed == 0 > command.drive.acceleration for command in commands)
    edge = moving[-1].transforms[0]
    assert (edge.header.frame_id, edge.child_frame_id) == ("odom", "base_link")
    assert round(since_today(edge.header.stamp) * 1e9) % 20_000_000 == 0  # the IMU's own stamp

    call("controller/start")
    wait(is_driving)
    call("controller/stop")
    wait(lambda: is_braking("not been started"))
    graph.publisher(Bool, "controller/enable").publish(Bool(data=True))
    wait(is_driving)
    graph.publisher(String, "mission_state", latched=True).publish(String(data="finished"))
    wait(lambda: is_braking("the mission has ended"))  # although paths keep coming
    call("controller/start")
    wait(is_driving)
    car.sends_paths = False
    wait(lambda: is_braking("the trajectory is stale"))
    assert controller.interrupt() == 0
