"""The cone detector and its stage, on ray-cast sweeps whose cones are known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from slalom_core import Edge, InputError, Transform, TransformLog
from slalom_perception import ConeDetector, ConeStage, Sweep, SweepTiming
from slalom_planning import decode_scan
from slalom_sim.judging.lidar_scenes import BARRIER, LEG, RIGS, TYRE, cluttered_sweep
from slalom_sim.world.lidar import BIG_CONE, SMALL_CONE, Lidar, Scene, cast_sweep, solids_at

LIDAR = Lidar.evenly_spaced(64, -20, 4, 1024)
CONES = np.array([(x, y) for x in (5.0, 8.5, 12.0, 15.5) for y in (-1.8, 1.7)])
LANE = solids_at(CONES, SMALL_CONE)
LEVEL = Transform.from_xyz((0.9, 0, 1.0))


def sweep_of(solids=LANE, mount=LEVEL, curvature=(0, 0), **motion):
    return cast_sweep(LIDAR, Scene(solids, curvature), mount, np.random.default_rng(0), **motion)


def assert_same_places(found, cones=CONES, tolerance=0.05):
    assert len(found) == len(cones)
    assert cdist(cones, found[:, :2]).min(axis=1).max() < tolerance


def stage_with(mount):
    transforms = TransformLog([Edge("base_link", "lidar", mount)])
    return ConeStage(transforms), transforms


@pytest.mark.parametrize("rig", RIGS)
def test_finds_the_near_cones_among_clutter_with_any_lidar(rig):
    rng, right, false, present = np.random.default_rng(7), 0, 0, 0
    for _ in range(3):
        points, cones = cluttered_sweep(*RIGS[rig], rng)
        found = ConeDetector().detect(points)[:, :2]
        is_near = [(xy[:, 0] > 2.5) & (np.hypot(*xy.T) < 10) for xy in (found, cones)]
        gaps = cdist(found, cones)
        right += (gaps[:, is_near[1]].min(axis=0) < 0.2).sum()
        false += (gaps[is_near[0]].min(axis=1) > 0.2).sum()
        present += is_near[1].sum()
    assert right >= 0.85 * present
    assert false <= 0.15 * present


@pytest.mark.parametrize("curvature", [(0, 0), (1.5e-3, 0), (-8e-4, -2e-3)])
@pytest.mark.parametrize("pitch_deg", [-3, 3])
def test_follows_a_dip_or_a_crest_under_a_pitching_car(curvature, pitch_deg):
    mount = Transform.from_xyz_rpy((0.9, 0, 1.0), np.radians([2, pitch_deg, 0]))
    found = ConeDetector().detect(sweep_of(mount=mount, curvature=curvature)[0])
    assert_same_places(mount.apply(found))


@pytest.mark.parametrize(
    "thing",
    [
        solids_at([(7, -4.9), (7, -5.15)], LEG),
        solids_at([(7, -5)], TYRE),
        solids_at([(x, -3.8) for x in np.arange(0, 25, 0.2)], BARRIER),
        solids_at([(x, -3.8) for x in np.arange(0, 20, 0.1)], (0.13, 0.08, 0.08)),
        solids_at(np.random.default_rng(0).uniform((4, -9), (20, -5), (700, 2)), (0.2, 0.03, 0.02)),
    ],
    ids=["legs", "tyre", "barrier", "kerb", "grass"],
)
def test_other_things_are_no_cones(thing):
    assert_same_places(LEVEL.apply(ConeDetector().detect(sweep_of(np.vstack([LANE, thing]))[0])))


def test_spray_is_no_cone():
    points, _ = sweep_of()
    spray = np.random.default_rng(0).uniform((1, -1, -0.9), (6, 1, 0), (25, 3))
    assert_same_places(LEVEL.apply(ConeDetector().detect(np.vstack([points, spray]))))


def test_tells_apart_the_big_cones_of_a_start_line():
    pairs = np.array([(6, 2), (6.6, 2.1), (6, -2), (6.6, -2.1)])
    found = ConeDetector().detect(sweep_of(solids_at(pairs, BIG_CONE))[0])
    assert_same_places(LEVEL.apply(found), pairs)


@pytest.mark.parametrize("scale", [1.0, 65535.0])
def test_intensity_zeros_and_order_change_nothing(scale):
    rng, points = np.random.default_rng(0), np.nan_to_num(sweep_of()[0]).astype(float)
    points = rng.permutation(np.column_stack([points, scale * rng.random(len(points))]))
    assert_same_places(LEVEL.apply(ConeDetector().detect(points)))


def test_finds_the_ground_under_a_lidar_that_is_tilted_by_18_degrees():
    mount = Transform.from_xyz_rpy((0.9, 0, 1.0), (0, math.radians(18), 0))
    lidar, rng = Lidar.evenly_spaced(128, -22.5, 22.5, 1024), np.random.default_rng(0)
    found = ConeDetector().detect(cast_sweep(lidar, Scene(LANE), mount, rng)[0])
    assert_same_places(mount.apply(found))


def test_takes_a_cloud_given_from_the_ground():
    assert_same_places(ConeDetector().detect(LEVEL.apply(sweep_of()[0])))


@pytest.mark.parametrize(
    "points", [[], np.zeros((99, 4)), np.full((99, 3), np.inf), np.ones((99, 3)), [[1e300, 0, 0]]]
)
def test_a_sweep_with_nothing_in_it_has_no_cones(points):
    assert ConeDetector().detect(points).shape == (0, 3)


def test_refuses_points_of_another_shape():
    with pytest.raises(InputError, match=r"\(N, 3\) or \(N, 4\)"):
        ConeDetector().detect(np.ones((5, 2)))


@pytest.mark.parametrize("rpy_deg", [(180, 0, 0), (0, 35, 0), (0, 0, 180)])
def test_tf_levels_the_lidar(rpy_deg):
    mount = Transform.from_xyz_rpy((0.9, 0, 1.0), np.radians(rpy_deg))
    points = (mount.inverse() @ LEVEL).apply(sweep_of()[0])
    stage, _ = stage_with(mount)
    cones = stage.add_sweep(Sweep(5.0, "lidar", points), 5.0)
    assert (cones.stamp, cones.frame) == (5.0, "lidar")
    assert_same_places(mount.apply(cones.points))
    assert stage.diagnostics(5.0) == {}


def test_an_upside_down_lidar_that_tf_calls_upright_gives_an_error_and_no_scan():
    stage, _ = stage_with(LEVEL)
    assert stage.add_sweep(Sweep(5.0, "lidar", sweep_of()[0] * (1, -1, -1)), 5.0) is None
    message, is_error = stage.diagnostics(5.0)["sweep"]
    assert is_error
    assert "upside down" in message


def test_warns_when_the_ground_contradicts_tf():
    stage, _ = stage_with(Transform.from_xyz_rpy((0.9, 0, 1.0), (0, math.radians(8), 0)))
    points = sweep_of()[0]
    for _ in range(10):
        stage.add_sweep(Sweep(5.0, "lidar", points), 5.0)
    assert "tilted by 8°" in stage.diagnostics(5.0)["mount"].message
    assert "no sweep" in stage.diagnostics(6.0)["sweeps"].message


def test_a_part_of_the_car_is_no_cone():
    mount = Transform.from_xyz((-0.3, 0, 0.9))
    points, _ = sweep_of(np.vstack([LANE, solids_at([(2.1, 0.55)], SMALL_CONE)]), mount)
    cones = stage_with(mount)[0].add_sweep(Sweep(5.0, "lidar", points), 5.0)
    assert_same_places(mount.apply(cones.points))


@pytest.mark.parametrize("fixed_frame", ["odom", "reference"])
def test_undoes_the_motion_during_a_sweep_that_is_stamped_late(fixed_frame):
    speed, yaw_rate, late = 15.0, 0.8, 0.05
    points, times = sweep_of(velocity=(speed, 0.9 * yaw_rate, 0), yaw_rate=yaw_rate)
    transforms = TransformLog([Edge("base_link", "lidar", LEVEL)])
    stage = ConeStage(transforms, timing=SweepTiming(scan_time_offset=-late))
    sweep = Sweep(5.0 + late, "lidar", points, times)
    smeared = LEVEL.apply(stage.add_sweep(sweep, 5.0).points)
    assert cdist(CONES, smeared[:, :2]).min(axis=1).min() > 0.5
    assert "not undone" in stage.diagnostics(5.0)["motion"].message

    for time in np.arange(-0.3, -0.02, 0.01):
        place = speed / yaw_rate * (np.exp(1j * yaw_rate * time) - 1) / 1j
        pose = Transform.from_xy_yaw(place.real, place.imag, yaw_rate * time)
        transforms.add(Edge(fixed_frame, "base_link", pose), 5.0 + time)
    assert_same_places(LEVEL.apply(stage.add_sweep(sweep, 5.0).points), tolerance=0.08)
    assert stage.diagnostics(5.0) == {}


def test_finds_the_labelled_cones_of_a_real_run(shared_data):
    with np.load(shared_data / "lidar" / "estoril_autox2.npz") as run:
        sweeps = np.split(run["xyz_mm"] / 1000, run["point_ends"][:-1])
        labels = np.split(run["cones"], run["cone_ends"][:-1])
    gaps = []
    for points, cones in zip(sweeps, labels, strict=True):
        ahead = cones[(cones[:, 0] > np.abs(cones[:, 1])) & (np.hypot(*cones.T) < 20)]
        gaps += list(cdist(ahead, ConeDetector().detect(points)[:, :2]).min(axis=1))
    assert np.mean(np.array(gaps) < 0.5) > 0.94


def test_drives_a_lap_from_points_to_steering_and_replays_it(slalom, tmp_path, open_report):
    angles = np.linspace(0, math.tau, 20, endpoint=False)
    rows = [
        f"{color},{radius * math.sin(angle):.2f},{11 - radius * math.cos(angle):.2f}"
        for color, radius in (("blue", 9), ("yellow", 13))
        for angle in angles
    ]
    (track := tmp_path / "ring.csv").write_text("\n".join(["color,x,y", *rows]))
    status, summary = slalom("drive", track, "--lidar", "--record", "bag")
    assert (status, summary["laps"], summary["cones_hit"]) == (0, 1, 0), summary

    status, summary = slalom("replay", "bag")
    assert (status, summary["topics"]["points"]) == (0, "/points"), summary
    assert summary["scans_with_path"] > 0.9 * summary["scans"]
    assert "a ring around each cone" in open_report(tmp_path / "out/replay/report.html").page_source


def test_a_small_raw_sweep_is_not_taken_for_a_cloud_of_cone_centres():
    def cloud(points):
        data = np.asarray(points, "<f4")
        fields = [SimpleNamespace(name=n, offset=4 * i, datatype=7) for i, n in enumerate("xyz")]
        header = SimpleNamespace(stamp=SimpleNamespace(sec=1, nanosec=0), frame_id="lidar")
        sizes = {"height": 1, "width": len(data), "point_step": 12, "row_step": data.nbytes}
        return SimpleNamespace(header=header, fields=fields, is_bigendian=False, data=data, **sizes)

    with pytest.raises(InputError, match=r"raw sweep.*points_topic"):
        decode_scan(cloud(sweep_of()[0][:9000]))
    assert len(decode_scan(cloud(np.mgrid[:40, :40, :1].reshape(3, -1).T.copy())).points) == 1600
