"""Faults while driving, through the live nodes. Every time here is simulated."""

import json
import os
import re
import signal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from live import TODAY_NS, Diagnostics, Graph, since_today
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from slalom_core import InputError, seconds_from_stamp
from slalom_core.files import Bag
from slalom_driving import Observer, Stack
from slalom_driving.replay.run import decode
from slalom_msgs.msg import Trajectory
from slalom_planning.nodes import plan_from_message
from slalom_sim.courses.track_files import DEMO_FOLDER

URDF = Path(__file__).resolve().parent.parent / "urdf/slalom_car.urdf"
NAMED_WITHIN_S = 0.5
EPOCH = TODAY_NS / 1e9

# Each fault, with the node that must name it and words from its message.
CAUSES = {
    "gps_lost": ("gps_imu_fusion", "GPS"),
    "gps_jump": ("gps_imu_fusion", "reject"),
    "gps_nan": ("gps_imu_fusion", "GPS"),
    "imu_lost": ("gps_imu_fusion", "IMU"),
    "scans_lost": ("classify_cones_by_side", "no scan"),
    "scans_late": ("classify_cones_by_side", "late"),
    "scans_out_of_order": ("classify_cones_by_side", "out of order"),
    "scans_empty": ("classify_cones_by_side", "empty"),
    "scans_malformed": ("classify_cones_by_side", "malformed"),
    "scans_unknown_frame": ("classify_cones_by_side", "'nowhere'"),
}
SHARED_NODES = {"gps_imu_fusion", "classify_cones_by_side", "reference_path_planning"}
DURATION_S, PERIOD_S = 1.5, 4.5
STARTS = {kind: 4.0 + PERIOD_S * number for number, kind in enumerate(CAUSES)}
CLOCK_JUMP_AT_S, CLOCK_JUMP_S = 4.0 + PERIOD_S * len(CAUSES), 30.0
LANDED_AT_S = CLOCK_JUMP_AT_S - CLOCK_JUMP_S


def stamp(message):
    return since_today(message.header.stamp)


def assert_clean_laps(out, laps):
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["laps"], summary["cones_hit"]) == (laps, 0), summary


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    graph = Graph(tmp_path_factory.mktemp("faults"))
    faults = [f"{kind}@{start}+{DURATION_S}" for kind, start in STARTS.items()]
    faults.append(f"clock_jump@{CLOCK_JUMP_AT_S}+{CLOCK_JUMP_S}")
    parameters = {"simulator": {"ros__parameters": {"faults": faults}}}
    (graph.folder / "faults.yaml").write_text(yaml.safe_dump(parameters))
    try:
        diagnostics, plans = Diagnostics(graph), graph.collect(Trajectory, "/trajectory")
        launch = graph.simulate(params_file="faults.yaml", laps=2, out="out", record="bag")
        graph.wait_for(lambda: plans and stamp(plans[-1]) > CLOCK_JUMP_AT_S - 2, patience_s=600)
        graph.wait_for(
            lambda: LANDED_AT_S + 4 < stamp(plans[-1]) < CLOCK_JUMP_AT_S - 4, patience_s=600
        )
        launch.interrupt()
    finally:
        graph.close()

    def split_at_jump(items, stamps):
        jump = np.flatnonzero(np.diff(stamps) < -CLOCK_JUMP_S / 2)
        return items[: jump[0] + 1], items[jump[-1] + 1 :]

    statuses = [(at - EPOCH, *rest) for at, *rest in diagnostics if at]  # 0 before /clock is heard
    plans = [plan for plan in plans if plan.header.stamp.sec]
    statuses, later_statuses = split_at_jump(statuses, [status[0] for status in statuses])
    plans, later_plans = split_at_jump(plans, [stamp(plan) for plan in plans])
    return SimpleNamespace(
        statuses=statuses,
        later_statuses=later_statuses,
        plans=plans,
        later_plans=later_plans,
        launch=launch,
        out=graph.folder / "out",
        bag=graph.folder / "bag",
    )


def test_the_car_laps_through_every_fault_and_no_node_dies(run):
    assert_clean_laps(run.out, 1)
    assert run.launch.deaths == []
    assert run.launch.output.count("\n") < 150  # logs are throttled


@pytest.mark.parametrize("kind", CAUSES)
def test_diagnostics_name_the_cause_and_then_clear(run, kind):
    (node, words), start = CAUSES[kind], STARTS[kind]
    said = [(at - start, words in message) for at, name, message in run.statuses if name == node]
    assert not any(named for after, named in said if -0.5 < after < 0)
    assert any(named for after, named in said if 0 <= after <= NAMED_WITHIN_S)
    assert {named for after, named in said if PERIOD_S - 0.5 < after < PERIOD_S} == {False}


@pytest.mark.parametrize("kind", CAUSES)
def test_driving_resumes(run, kind):
    after = [p for p in run.plans if PERIOD_S - 0.5 < stamp(p) - STARTS[kind] < PERIOD_S - 0.1]
    assert {plan.status for plan in after} == {Trajectory.STATUS_OK}


@pytest.mark.parametrize("kind", ["scans_lost", "scans_malformed", "scans_unknown_frame"])
def test_no_old_path_gets_a_fresh_stamp(run, kind):
    during = [p for p in run.plans if 0 < stamp(p) - STARTS[kind] < DURATION_S - 0.1]
    assert len(during) > 5
    assert all(p.status == Trajectory.STATUS_NO_PATH and p.reason and not p.x for p in during)


def test_a_clock_that_jumps_back_is_named_and_survived(run):
    soon = [message for at, _, message in run.later_statuses if at - LANDED_AT_S <= NAMED_WITHIN_S]
    assert any("clock jumped back" in message for message in soon)
    assert Trajectory.STATUS_OK in {p.status for p in run.later_plans if stamp(p) < LANDED_AT_S + 2}


@pytest.fixture(scope="module")
def offline(run):
    """The same run's sensor messages, up to the clock's jump, sent through a `Stack`."""
    stack, plans, statuses = Stack.from_files(route=DEMO_FOLDER / "route.csv"), {}, []

    class Listener(Observer):
        def on_plan(self, answer):
            plans[round(answer.stamp - EPOCH, 2)] = answer.plan.transformed(
                answer.sensor_from_frame
            )

    stack.observer = Listener()
    roles = {
        "/ublox_gps_node/fix": "fix",
        "/imu/data": "imu",
        "/global_yaw": "yaw",
        "/sorted_cones_time": "scan",
    }
    with Bag(run.bag) as bag:
        for topic, now, message, _ in bag.messages(roles):
            if now - EPOCH > CLOCK_JUMP_AT_S - 0.5:
                break
            try:
                stack.add(decode(roles[topic], message, now), now)
            except InputError as error:
                stack.lanes.refuse_scan(str(error))
            if topic == "/global_yaw":
                for node, found in stack.diagnostics(now).items():
                    statuses += [(now - EPOCH, node, each.message) for each in found.values()]
    return SimpleNamespace(plans=plans, statuses=statuses)


def test_a_stack_gives_the_nodes_paths(run, offline):
    """Messages on different topics may overtake each other, so a few answers may differ."""
    live = {round(stamp(plan), 2): plan_from_message(plan) for plan in run.plans if plan.x}
    live = {at: plan for at, plan in live.items() if 3 < at < CLOCK_JUMP_AT_S - 1}
    pairs = [(plan, offline.plans[at]) for at, plan in live.items() if at in offline.plans]
    alike = [
        a.reason == b.reason
        and a.xy[:20].shape == b.xy[:20].shape
        and abs(a.xy[:20] - b.xy[:20]).max() < 0.05
        and abs(a.speed[0] - b.speed[0]) < 0.2
        for a, b in pairs
    ]
    assert sum(alike) > 0.9 * len(live) > 300


def test_a_stack_gives_the_nodes_warnings(run, offline):
    def lasting(statuses, least_s):
        """Each warning without its numbers, with the fault's period in which it was given."""
        times = {}
        for at, node, message in statuses:
            if node in SHARED_NODES and message != "ok" and 4 < at < CLOCK_JUMP_AT_S - 1:
                for words in re.sub(r"[-\d.]+", "", message).split("; "):
                    times.setdefault((int((at - 4) // PERIOD_S), node, words), []).append(at)
        return {key for key, stamps in times.items() if np.ptp(stamps) >= least_s}

    assert len(lasting(run.statuses, 0.5)) >= len(CAUSES)
    assert lasting(run.statuses, 0.5) <= lasting(offline.statuses, 0.0)
    assert lasting(offline.statuses, 0.5) <= lasting(run.statuses, 0.0)


def test_nodes_start_in_any_order_and_each_may_be_killed_mid_lap(graph):
    nodes = {  # downstream first, which is the order that suits them least
        "watchdog": ("slalom_core", {}),
        "reference_path_planning": ("slalom_planning", {}),
        "classify_cones_by_side": ("slalom_planning", {}),
        "visualize_cones": ("slalom_planning", {}),
        "status_colored_path_publisher": (
            "slalom_localization",
            {"csv_file": DEMO_FOLDER / "route.csv"},
        ),
        "gps_imu_fusion": ("slalom_localization", {}),
        "gps_to_local_cartesian": ("slalom_localization", {}),
    }
    diagnostics = Diagnostics(graph)
    clock, plans = graph.collect(Clock, "/clock"), graph.collect(Trajectory, "/trajectory")

    def now():
        return seconds_from_stamp(clock[-1].clock) if clock else 0.0

    def start(name):
        return graph.run(nodes[name][0], name, use_sim_time=True, **nodes[name][1])

    def wait_until_driving():
        since = now() + 1
        graph.wait_for(
            lambda: (
                plans
                and seconds_from_stamp(plans[-1].header.stamp) > since
                and not plans[-1].reason
            )
        )

    graph.avoid_shared_memory()
    graph.publisher(TFMessage, "/tf_static", latched=True, subscribers=0)  # with nothing on it
    simulator = graph.run(
        "slalom_sim", "simulator", laps=100, patience=1000, lockstep_timeout=2, out="out"
    )
    processes = {name: start(name) for name in nodes}
    graph.wait_for(lambda: "TF" in diagnostics.latest("classify_cones_by_side"))
    assert not any(plan.x for plan in plans)  # without the URDF, nothing places the scans
    description = {"/**": {"ros__parameters": {"robot_description": URDF.read_text()}}}
    (graph.folder / "urdf.yaml").write_text(yaml.safe_dump(description, default_style='"'))
    urdf_node = ("robot_state_publisher", "robot_state_publisher", "--params-file", "urdf.yaml")
    urdf_publisher = graph.run(*urdf_node)

    # These two die unnoticed: one has nothing more to send, and the other is who would notice.
    wait_until_driving()
    urdf_publisher.send(signal.SIGKILL)
    processes["watchdog"].send(signal.SIGKILL)
    graph.run(*urdf_node)
    start("watchdog")
    restarted = now() + 1
    graph.wait_for(lambda: any(at > restarted and by == "watchdog" for at, by, _ in diagnostics))
    watched = set(nodes) - {"watchdog"}
    graph.wait_for(lambda: set(diagnostics.value("watchdog", "watching").split(", ")) == watched)

    for name in list(nodes)[1:]:
        wait_until_driving()
        graph.wait_for(lambda name=name: diagnostics.latest(name))
        processes[name].send(signal.SIGKILL)
        graph.wait_for(lambda name=name: name in diagnostics.latest("watchdog"))
        last_word = max(at for at, node, _ in diagnostics if node == name)
        named = min(at for at, _, said in diagnostics if f"{name} has" in said and at > last_word)
        assert named - last_word <= NAMED_WITHIN_S
        processes[name] = start(name)
        graph.wait_for(lambda: diagnostics.latest("watchdog") == "ok")
    wait_until_driving()

    simulator.interrupt()
    summary = json.loads((graph.folder / "out/summary.json").read_text())
    assert (summary["cones_hit"], summary["ending"]) == (0, "the run was interrupted")
    assert summary["distance_m"] > 50


def test_launch_restarts_a_node_that_dies(graph):
    graph.avoid_shared_memory()
    diagnostics, launch = Diagnostics(graph), graph.launch("bringup.launch.xml")
    graph.wait_for(lambda: diagnostics.latest("reference_path_planning"))
    os.kill(launch.pids_of("reference_path_planning")[0], signal.SIGKILL)
    graph.wait_for(lambda: len(launch.pids_of("reference_path_planning")) == 2)
    plans = graph.collect(Trajectory, "/trajectory")
    assert "no lane" in graph.wait_for(lambda: plans)[0].reason
