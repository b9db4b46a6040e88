"""Real nodes in their own processes, watched over DDS in a private domain."""

import contextlib
import os
import random
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier

from slalom_core import seconds_from_stamp

PATIENCE_S = 300  # of wall time; only a test that is failing waits this long
LOOPBACK_PROFILE = Path(__file__).resolve().parent.parent / "config/fastdds_loopback.xml"
PIPELINE = {
    "gps_to_local_cartesian",
    "gps_imu_fusion",
    "visualize_cones",
    "classify_cones_by_side",
    "reference_path_planning",
    "odometry",
    "controller",
    "watchdog",
}

# A float cannot hold a stamp of this size: it moves by up to 120 ns, which tf2 notices.
TODAY_NS = 1_790_000_000_123_456_789


def today(seconds):
    """A stamp as a real clock gives it, that many seconds into the test."""
    sec, nanosec = divmod(TODAY_NS + round(seconds * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def since_today(stamp):
    """The inverse of `today`."""
    return (stamp.sec * 10**9 + stamp.nanosec - TODAY_NS) / 1e9


def claim_domain():
    """A ROS domain that no other test on this host has. It is held until the socket closes."""
    for domain in random.sample(range(41, 101), 60):
        lock = socket.socket(socket.AF_UNIX)
        try:
            lock.bind(f"\0slalom-test-domain-{domain}")
        except OSError:
            lock.close()
        else:
            return domain, lock
    raise RuntimeError("every test domain is taken")


class Process:
    def __init__(self, command, log, environment):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                env=environment,
                cwd=log.parent,
                start_new_session=True,
                # A test run in the background inherits an ignored SIGINT; a terminal's does not.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def output(self):
        return self._log.read_text()

    @property
    def has_ended(self):
        return self.popen.poll() is not None

    @property
    def deaths(self):
        """Of a simulation's nodes, before the simulator wrote its report."""
        return re.findall(r".*process has died.*", self.output.partition("Report:")[0])

    def pids_of(self, executable):
        """Of a launch's node, one for each time that it was started."""
        pattern = rf"\[{executable}-\d+\]: process started with pid \[(\d+)\]"
        return [int(pid) for pid in re.findall(pattern, self.output)]

    def send(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def interrupt(self):
        """Press Ctrl-C, and return the exit status."""
        self.send(signal.SIGINT)
        return self.popen.wait(PATIENCE_S)


class Graph:
    """Starts processes, and has a node of its own to talk to them."""

    def __init__(self, folder):
        self.folder = folder
        domain, self._lock = claim_domain()
        self.environment = {**os.environ, "ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(folder)}
        self.context = rclpy.Context()
        options = SignalHandlerOptions.NO
        rclpy.init(args=[], context=self.context, domain_id=domain, signal_handler_options=options)
        self.node = rclpy.create_node("test", context=self.context)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._processes = []

    def avoid_shared_memory(self):
        """Set up the processes that follow as the manual advises for nodes that may be killed."""
        if "fastrtps" in get_rmw_implementation_identifier():
            is_renamed = os.environ.get("ROS_DISTRO") not in ("humble", "jazzy")
            variable = f"{'FASTDDS' if is_renamed else 'FASTRTPS'}_DEFAULT_PROFILES_FILE"
            self.environment[variable] = str(LOOPBACK_PROFILE)
            self.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
            self.environment.pop("ROS_LOCALHOST_ONLY", None)

    def start(self, *command):
        log = self.folder / f"process{len(self._processes)}.log"
        self._processes.append(Process([str(word) for word in command], log, self.environment))
        return self._processes[-1]

    def run(self, package, executable, *ros_arguments, **parameters):
        options = [word for k, v in parameters.items() for word in ("-p", f"{k}:={v}")]
        return self.start(
            "ros2", "run", package, executable, "--ros-args", *ros_arguments, *options
        )

    def launch(self, file, **arguments):
        assignments = [f"{name}:={value}" for name, value in arguments.items()]
        return self.start("ros2", "launch", "slalom_bringup", file, *assignments)

    def simulate(self, nodes=PIPELINE, **arguments):
        """Launch the simulation, but hold the car until this node and the pipeline have met.

        On a busy machine that can take seconds, and the test would miss the start of the run.
        Its stamps are of today's date: read them with `since_today`.
        """
        launch = self.launch(
            "sim.launch.xml", real_time_factor=0, epoch=TODAY_NS / 1e9, **arguments
        )
        (simulator,) = self.wait_for(lambda: launch.pids_of("simulator"))
        os.kill(simulator, signal.SIGSTOP)
        self.wait_for(lambda: set(self.node.get_node_names()) >= nodes)
        os.kill(simulator, signal.SIGCONT)
        return launch

    def collect(self, kind, topic, latched=False):
        """A list that fills with the topic's messages while the test waits."""
        messages = []
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        qos = QoSProfile(depth=1000, durability=durability)
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, latched=False, subscribers=1):
        """A publisher, once that many subscribers have matched it."""
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        publisher = self.node.create_publisher(
            kind, topic, QoSProfile(depth=100, durability=durability)
        )
        self.wait_for(lambda: publisher.get_subscription_count() >= subscribers)
        return publisher

    def wait_for(self, condition, repeating=None, patience_s=PATIENCE_S, period_s=0.2):
        """Spin until `condition()` is true, and return it.

        `repeating` is called now and then: DDS drops what is sent before both ends have matched.
        """
        deadline, next_repeat = time.monotonic() + patience_s, 0.0
        while not (result := condition()):
            assert time.monotonic() < deadline, "the awaited event did not happen"
            if repeating and time.monotonic() > next_repeat:
                repeating()
                next_repeat = time.monotonic() + period_s
            self._executor.spin_once(timeout_sec=0.05)
        return result

    def close(self):
        before = "".join(process.output for process in self._processes)
        for process in self._processes:
            process.send(signal.SIGINT)
        for process in self._processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.popen.wait(20)
            process.send(signal.SIGKILL)
            print(process.output)
        time.sleep(0.1)  # Fast DDS can hang if a node is destroyed while it hears another leave
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.try_shutdown(context=self.context)
        self._lock.close()
        assert "Traceback" not in before
        # Python itself answers a Ctrl-C that comes while a node is still being imported.
        after = "".join(process.output for process in self._processes)
        assert not re.search(r'nodes/node\.py", line \d+, in main', after)


class Diagnostics:
    """Every status heard on /diagnostics, as (stamp, node, message), in order of arrival."""

    def __init__(self, graph):
        self._arrays = graph.collect(DiagnosticArray, "/diagnostics")

    def __iter__(self):
        for array in self._arrays:
            for status in array.status:
                yield seconds_from_stamp(array.header.stamp), status.name, status.message

    def latest(self, node):
        return self._latest_status(node).message

    def value(self, node, key):
        return {pair.key: pair.value for pair in self._latest_status(node).values}.get(key, "")

    def _latest_status(self, node):
        statuses = (array.status[0] for array in reversed(self._arrays))
        return next((status for status in statuses if status.name == node), DiagnosticStatus())
