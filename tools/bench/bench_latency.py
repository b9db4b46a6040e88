"""From a scan to its path through the two live nodes, against two relays that do nothing."""

from __future__ import annotations

import os
import random
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import MultiArrayDimension
from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

from slalom_core import Edge, Transform
from slalom_core.nodes import edge_to_message, header, latest_only
from slalom_msgs.msg import ModifiedFloat32MultiArray, Trajectory
from slalom_sim import CONDITIONS, generate_circuit, sights

SCANS, WARM_UP = 400, 20
PAUSE_S = 0.02  # between sending a pose, a scan and a relayed scan, so that none waits on another
PATIENCE_S = 60.0
NODE = "from slalom_planning.nodes.{} import main; main()"
RELAY = """
import sys, rclpy
from slalom_core.nodes import latest_only
from slalom_msgs.msg import ModifiedFloat32MultiArray as Scan
rclpy.init()
node = rclpy.create_node("relay_to_" + sys.argv[2])
node.create_subscription(
    Scan, sys.argv[1], node.create_publisher(Scan, sys.argv[2], 10).publish, latest_only())
rclpy.spin(node)
"""
PROGRAMS = {
    "classify_cones_by_side": [NODE.format("classifier")],
    "reference_path_planning": [NODE.format("planner")],
    "first relay": [RELAY, "relay_in", "relay_middle"],
    "second relay": [RELAY, "relay_middle", "relay_out"],
}


class Stopwatch:
    """Sends scans, and times the answers that carry their stamps."""

    def __init__(self) -> None:
        self._node = node = rclpy.create_node("stopwatch")
        self._executor = rclpy.executors.SingleThreadedExecutor()
        self._executor.add_node(node)
        self._answers: dict[str, tuple[Any, float]] = {}  # the newest stamp, and when it came
        self._scans = node.create_publisher(ModifiedFloat32MultiArray, "sorted_cones_time", 1)
        self._relayed = node.create_publisher(ModifiedFloat32MultiArray, "relay_in", 1)
        self._poses, self._mounts = TransformBroadcaster(node), StaticTransformBroadcaster(node)
        mount = Edge("base_link", "os_sensor", Transform.identity())
        self._mounts.sendTransform([edge_to_message(mount, node.get_clock().now().to_msg())])
        for kind, topic in (
            (Trajectory, "trajectory"),
            (PathMessage, "local_planned_path"),
            (ModifiedFloat32MultiArray, "relay_out"),
        ):
            node.create_subscription(kind, topic, self._listener(topic), latest_only())

    def _listener(self, topic: str) -> Callable[[Any], None]:
        def note(message: Any) -> None:
            if topic == "relay_out" or len(message.x if topic == "trajectory" else message.poses):
                self._answers[topic] = message.header.stamp, time.perf_counter()

        return note

    def measure(self, cones: Any, pose: Any) -> list[float] | None:
        """Seconds to the trajectory, the path and the relays' answer; None if one is lost."""
        stamp = self._node.get_clock().now().to_msg()
        reference_from_car = Transform.from_xy_yaw(*pose)
        scan = ModifiedFloat32MultiArray(header=header("os_sensor", stamp))
        scan.data = reference_from_car.inverse().apply_xy(cones).ravel().tolist()
        scan.layout.dim = [MultiArrayDimension(size=size) for size in cones.shape]
        self._poses.sendTransform(
            edge_to_message(Edge("reference", "base_link", reference_from_car), stamp)
        )
        seconds = []
        for publisher, topics in (
            (self._scans, ("trajectory", "local_planned_path")),
            (self._relayed, ("relay_out",)),
        ):
            time.sleep(PAUSE_S)
            sent = time.perf_counter()
            publisher.publish(scan)
            while not all(map(partial(self._has_answered, stamp), topics)):
                if time.perf_counter() - sent > 0.5:
                    return None
                self._executor.spin_once(timeout_sec=0.1)
            seconds += [self._answers[topic][1] - sent for topic in topics]
        return seconds

    def _has_answered(self, stamp: Any, topic: str) -> bool:
        return topic in self._answers and bool(self._answers[topic][0] == stamp)


def resident_mb(pid: int) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def main() -> None:
    os.environ["ROS_DOMAIN_ID"] = str(random.randint(20, 40))  # below those that the tests take
    processes = {
        name: subprocess.Popen([sys.executable, "-c", *words], stderr=subprocess.DEVNULL)
        for name, words in PROGRAMS.items()
    }
    try:
        rclpy.init()
        stopwatch, samples, lost = Stopwatch(), list[list[float]](), 0
        lap = list(sights(generate_circuit(0), CONDITIONS["noisy"], np.random.default_rng(0)))
        answered_at = time.monotonic()
        while len(samples) < WARM_UP + SCANS:
            sight = lap[len(samples) % len(lap)]
            if seconds := stopwatch.measure(sight.cones, sight.pose):
                samples.append(seconds)
                answered_at = time.monotonic()
            elif time.monotonic() - answered_at > PATIENCE_S:
                sys.exit("The nodes do not answer.")
            else:
                lost += len(samples) > WARM_UP
        medians, tails = 1e3 * np.percentile(samples[WARM_UP:], [50, 99], axis=0)
        names = "Scan to trajectory", "Scan to path", "Two empty relays"
        for name, median, tail in zip(names, medians, tails, strict=True):
            print(f"{name:<20} median {median:.2f} ms, p99 {tail:.2f} ms")
        trajectory, path = medians[:2] / medians[2]
        print(f"Over the relays: trajectory {trajectory:.1f} (target 2.5), path {path:.1f} (3)")
        print(f"{lost} of {SCANS} scans were lost")
        for name, process in processes.items():
            print(f"{name:<25} {resident_mb(process.pid):.0f} MB resident")
    finally:
        for process in processes.values():
            process.send_signal(signal.SIGTERM)
            process.wait()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
