"""The nodes' algorithms in one process, joined by calls in place of topics."""

from __future__ import annotations

import time

from slalom_core import Edge, FrameError, FrameTree, Transform
from slalom_localization import Fix, Heading, LocalProjection, PosePredictor
from slalom_planning import PathPlanner, Plan, Scan, ScanClassifier
from slalom_sim.progress import Progress
from slalom_sim.simulation import CONTROL_STEPS, Simulation


def drive(simulation: Simulation) -> None:
    """Run the simulation to its end."""
    track, frames = simulation.track, simulation.frames
    mount = Transform.from_xyz(simulation.mounts.sensor_xyz)
    projection = LocalProjection(track.origin)
    predictor = PosePredictor(Transform.from_xyz(simulation.mounts.antenna_xyz))
    classifier = ScanClassifier(track.route.xy if track.route else None)
    planner = PathPlanner()
    tree = FrameTree()

    def plan(scan: Scan) -> Plan:
        try:
            pose = tree.lookup(frames.reference_frame, frames.vehicle_frame, scan.stamp)
        except FrameError:
            pose = None
        lane = classifier.update(scan, mount, pose)
        lane_from_vehicle = pose or Transform.identity()
        found = planner.plan(lane, lane_from_vehicle.as_xy_yaw())
        return found.transformed((lane_from_vehicle @ mount).inverse())

    with Progress(simulation) as progress:
        while not simulation.referee.ending:
            for measurement in simulation.step():
                match measurement:
                    case Fix(stamp, latitude, longitude):
                        predictor.add_position(stamp, projection.to_xy(latitude, longitude))
                    case Heading(stamp, yaw):
                        predictor.add_yaw(stamp, yaw)
                    case Scan(stamp):
                        started = time.perf_counter()
                        answer = plan(measurement)
                        simulation.follow(answer, stamp, time.perf_counter() - started)
                        progress.show()
            if simulation.step_count % CONTROL_STEPS == 0 and (
                pose := predictor.pose_at(simulation.now)
            ):
                tree.add(Edge(frames.reference_frame, frames.vehicle_frame, pose), simulation.now)
