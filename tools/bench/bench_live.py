"""From a lidar's sweep to the steering command through the launch: separate nodes against one.

A simulated race is recorded first, then played to the nodes at its own pace on the wall clock, so
that the simulator takes no processor time from them.
"""

from __future__ import annotations

import contextlib
import io
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from std_msgs.msg import Bool

from slalom_core import seconds_from_stamp
from slalom_core.nodes import latest_only, message_type
from slalom_driving import Configuration, Measurement
from slalom_msgs.msg import Trajectory
from slalom_perception import Sweep
from slalom_sim import SensorParameters, Simulation, drive, load_track
from slalom_sim.output.sensor_messages import TOPICS, to_message

PLAYED_S, WARM_UP_S = 25.0, 3.0
START_TIMEOUT_S = 120.0
SETTLE_S = 3.0  # for the last nodes to finish starting
NOT_STAGES = ("robot_state_publisher", "status_colored_path_publisher", "watchdog")  # in both


def record_race() -> list[tuple[Measurement, float]]:
    sensors = SensorParameters(raw_sweeps=True, wheel_rate=50.0, heading_rate=0.0)
    plain = Simulation(load_track())
    racing = Configuration({"mission": "trackdrive"}, plain.configuration.mounts)
    simulation = Simulation(plain.track, sensors=sensors, configuration=racing)
    log: list[tuple[Measurement, float]] = []

    def keep(measurement: Measurement, arrival: float) -> None:
        log.append((measurement, arrival))
        if arrival > PLAYED_S:
            simulation.referee.ending = "recorded"

    with contextlib.redirect_stderr(io.StringIO()):  # progress
        drive(simulation, record=keep)
    return log


class Player:
    """Publishes the log, and notes when each sweep left and when its answers came."""

    def __init__(self, log: list[tuple[Measurement, float]]) -> None:
        self._log, self._node = log, rclpy.create_node("player")
        self._executor = rclpy.executors.SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._publishers = {
            kind: self._node.create_publisher(message_type(TOPICS[kind][1]), TOPICS[kind][0], 100)
            for kind in {type(measurement) for measurement, _ in log}
        }
        self._enable = self._node.create_publisher(Bool, "controller/enable", 1)
        self.sent: dict[int, float] = {}  # wall times, by the sweep's stamp in tenths of a second
        self.planned: dict[int, float] = {}
        self.commands: list[tuple[float, float]] = []  # when each was computed, and when it came
        self._shift = 0.0
        self._node.create_subscription(Trajectory, "trajectory", self._on_plan, latest_only())
        self._node.create_subscription(AckermannDriveStamped, "drive", self._on_drive, 10)

    def wait_for_nodes(self) -> None:
        deadline = time.time() + START_TIMEOUT_S
        topics = [self._enable, *self._publishers.values()]
        while not all(topic.get_subscription_count() for topic in topics):
            if time.time() > deadline:
                sys.exit("The nodes did not start.")
            self._spin_until(time.time() + 0.1)
        self._spin_until(time.time() + SETTLE_S)

    def play(self) -> None:
        self._enable.publish(Bool(data=True))
        self._shift = time.time() - self._log[0][1]
        for measurement, arrival in self._log:
            shifted = replace(measurement, stamp=measurement.stamp + self._shift)
            message = to_message(shifted, lambda name: message_type(name)())
            self._spin_until(arrival + self._shift)
            if isinstance(measurement, Sweep) and arrival > WARM_UP_S:
                self.sent[round(10 * measurement.stamp)] = time.time()
            self._publishers[type(measurement)].publish(message)
        self._spin_until(time.time() + 0.2)
        self._node.destroy_node()

    def _spin_until(self, moment: float) -> None:
        while (left := moment - time.time()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def _on_plan(self, message: Any) -> None:
        if len(message.x):
            tenths = round(10 * (seconds_from_stamp(message.header.stamp) - self._shift))
            self.planned[tenths] = time.time()

    def _on_drive(self, message: Any) -> None:
        self.commands.append((seconds_from_stamp(message.header.stamp), time.time()))


def usage(pids: list[int]) -> tuple[float, float]:
    """Processor seconds and resident megabytes, summed."""
    fields = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    ticks, pages = (sum(int(f[i]) for f in fields for i in at) for at in ((11, 12), (21,)))
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def measure(log: list[tuple[Measurement, float]], single_node: bool) -> tuple[float, ...]:
    words = ["ros2", "launch", "slalom_bringup", "bringup.launch.xml", "mission:=trackdrive"]
    words += ["controller:=true", "points_topic:=points", f"single_node:={single_node}"]
    with tempfile.TemporaryFile("w+") as output:
        launch = subprocess.Popen(words, stdout=output, stderr=subprocess.STDOUT)
        try:
            player = Player(log)
            player.wait_for_nodes()
            printed = Path(f"/proc/self/fd/{output.fileno()}").read_text()
            started = re.findall(r"\[(\w+)-\d+\]: process started with pid \[(\d+)", printed)
            pids = [int(pid) for name, pid in started if name not in NOT_STAGES]
            before_s, began = usage(pids)[0], time.time()
            player.play()
            (after_s, megabytes), wall_s = usage(pids), time.time() - began
        finally:
            launch.send_signal(signal.SIGINT)
            launch.wait()

    # A sweep's command is the first that was computed after its trajectory had come.
    answered = [tenths for tenths in player.sent if tenths in player.planned]
    sent, planned = (np.array([at[t] for t in answered]) for at in (player.sent, player.planned))
    computed, received = np.transpose(player.commands)
    commanded = received[np.searchsorted(computed, planned).clip(max=len(computed) - 1)]
    to_plan, to_command = (1e3 * np.percentile(t - sent, [50, 99]) for t in (planned, commanded))
    share = (after_s - before_s) / wall_s
    print(
        f"{'One node' if single_node else f'{len(pids)} nodes':<9}"
        f" to trajectory {to_plan[0]:.1f} ms (p99 {to_plan[1]:.1f}),"
        f" to command {to_command[0]:.1f} ms (p99 {to_command[1]:.1f}),"
        f" {share:.2f} of a core, {megabytes:.0f} MB; {len(sent)} of {len(player.sent)} answered"
    )
    return to_command[0], share, megabytes


def main() -> None:
    os.environ["ROS_DOMAIN_ID"] = str(random.randint(20, 40))  # below those that the tests take
    log = record_race()
    rclpy.init()
    try:
        separate, single = measure(log, single_node=False), measure(log, single_node=True)
    finally:
        rclpy.try_shutdown()
    latency, processor, memory = np.divide(single, separate)
    print(
        f"One over separate: latency {latency:.2f}, processor {processor:.2f}, memory {memory:.2f}"
    )


if __name__ == "__main__":
    main()
