"""The cone mapper on generated laps, whose cones and poses are known."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial import cKDTree

from slalom_core import Edge, Frames, InputError, Transform, TransformLog
from slalom_core.polyline import arc_lengths, resample
from slalom_driving import MapStage
from slalom_localization import (
    ConeMap,
    ConeMapper,
    Estimate,
    MapParameters,
    read_cone_map,
    write_cone_map,
)
from slalom_planning import Color, Scan, ScanTiming
from slalom_sim import Circuit, load_track
from slalom_sim.judging.map_score import RIGS, Laps, Sighting

LIDAR = replace(RIGS["lidar"], range_m=16.0)
LAP_S = 11.5  # a little over the first lap of `circuit`, with its standing second


def circuit(lobes=3, seed=0):
    """A wavy ring of about 110 m, 3.6 m wide, with unevenly spaced cones."""
    angle = np.linspace(0, math.tau, 400)
    ring = (16 + 2.5 * np.cos(lobes * angle + 1)) * np.exp(1j * angle)
    centre = resample(np.column_stack([ring.real, ring.imag]), 0.25)[:-1]
    along = np.gradient(centre, axis=0)
    to_left = 1.8 * along[:, ::-1] * (-1, 1) / np.hypot(*along.T)[:, None]
    random = np.random.default_rng(seed)
    picks = [np.cumsum(random.integers(10, 18, 50)) for _ in "lr"]
    left, right = (
        (centre + side * to_left)[pick[pick < len(centre)]]
        for side, pick in zip((1, -1), picks, strict=True)
    )
    return Circuit("ring", left, right, np.array([[0.0, 3.0], [25.0, 2.0]]), centre)


@cache
def laps():
    return Laps(circuit(), 2.1)


def feed(mapper, events, until=math.inf, each=None):
    for event in events:
        if event.stamp > until:
            break
        if isinstance(event, Sighting):
            mapper.add_cones(*event)
        else:
            mapper.add_odometry(event, event.stamp)
            if each:
                each(event)
    return mapper


@cache
def first_lap():
    return feed(ConeMapper(), laps().events(LIDAR), LAP_S + 1).map


def pose_error(mapper, odometry, truth_from_map=None):
    truth_from_map = truth_from_map or laps().true_pose(0.0)
    believed = truth_from_map @ mapper.on_map(odometry).reference_from_vehicle
    return (laps().true_pose(odometry.stamp).inverse() @ believed).distance


def true_map(start):
    return ConeMap(laps().objects, laps().colors, start=start.as_xy_yaw())


def test_one_lap_maps_each_cone_once_and_its_line_is_a_loop_on_the_true_one():
    cone_map = first_lap()
    score = laps().score(cone_map.cones)
    assert score.rms_m < 0.06
    assert score[1:] == (0, 0, 0)
    assert cone_map.closed
    line = laps().true_pose(0.0).apply_xy(cone_map.driven)
    assert cKDTree(laps().poses[:, :2]).query(line)[0].max() < 0.5
    assert np.hypot(*(np.roll(line, 1, axis=0) - line).T).max() < 2


def test_a_camera_closes_the_loop_before_the_line_and_keeps_the_colours():
    mapper, start, ahead = ConeMapper(), laps().true_pose(0.0), []

    def note(odometry):
        if mapper.map.closed:
            ahead.append((laps().true_pose(odometry.stamp).inverse() @ start).translation[0])

    feed(mapper, laps().events(RIGS["camera"]), LAP_S + 1, note)
    assert 0 < ahead[0] < 10
    _, nearest = cKDTree(laps().objects).query(start.apply_xy(mapper.map.cones))
    assert (mapper.map.colors == laps().colors[nearest]).all()


def test_a_lap_closes_although_no_scan_saw_the_car_pass_the_start():
    run = laps()
    is_near = np.hypot(*(run.poses[:, :2] - run.poses[0, :2]).T) < 14
    events = (
        event
        for event in run.events(LIDAR)
        if isinstance(event, Estimate) or event.stamp < 6 or not is_near[round(100 * event.stamp)]
    )
    cone_map = feed(ConeMapper(), events, LAP_S + 2.5).map
    assert cone_map.closed
    assert arc_lengths(cone_map.driven)[-1] == pytest.approx(len(run.circuit.centre) / 4, abs=4)


def test_it_learns_a_wrong_mount_and_late_stamps():
    mapper = feed(ConeMapper(), laps().events(replace(RIGS["misaligned"], range_m=16.0)))
    x, y, yaw = mapper.mount_correction.as_xy_yaw()
    assert (x, y) == pytest.approx((0.15, -0.05), abs=0.1)
    assert math.degrees(yaw) == pytest.approx(2, abs=0.4)
    assert mapper.time_offset == pytest.approx(-0.05, abs=0.01)


def test_a_stretch_that_runs_beside_the_start_does_not_close_the_loop():
    angle = np.linspace(0, 1.3 * math.tau, 600)
    spiral = (12 + 4.5 * angle / math.tau) * np.exp(1j * angle)  # 4.5 m further out each turn
    back = spiral[-1] + (spiral[0] - spiral[-1]) * np.linspace(0, 1, 50)[1:-1]  # is never driven
    points = np.append(spiral, back)
    centre = resample(np.column_stack([points.real, points.imag]), 0.25)
    walls = [
        (spiral * (1 + side / abs(spiral)))[shift::17] for side, shift in ((-1.6, 0), (1.6, 6))
    ]
    left, right = (np.column_stack([wall.real, wall.imag]) for wall in walls)
    run = Laps(Circuit("spiral", left, right, np.empty((0, 2)), centre[12:]), 0.78)
    mapper, closed = ConeMapper(), []
    feed(mapper, run.events(LIDAR), each=lambda _: closed.append(mapper.map.closed))
    assert run.poses[-1, 2] - run.poses[0, 2] > math.tau + 0.3  # it has passed the start
    assert mapper.agrees
    assert not any(closed)


def test_moved_and_removed_cones_are_updated_on_the_next_lap():
    objects, mapper = laps().objects.copy(), ConeMapper()
    nudged, moved, removed = 8, 12, 16

    def knock(odometry):
        if odometry.stamp > LAP_S - 1:
            shifts = [(0.3, 0), (0, 1.2), (500, 0)]
            objects[[nudged, moved, removed]] = laps().objects[[nudged, moved, removed]] + shifts

    feed(mapper, laps().events(LIDAR, objects), each=knock)
    cones = cKDTree(laps().true_pose(0.0).apply_xy(mapper.map.cones))
    assert cones.query(objects[[nudged, moved]])[0].max() < 0.15
    assert cones.query(laps().objects[[moved, removed]])[0].min() > 1
    assert cones.query(objects[nudged], k=2)[0][1] > 1


def test_it_says_when_it_is_lost_and_finds_itself_after_a_gap_in_all_sensors():
    """The odometry comes back from a new origin, and the clock has jumped back."""

    def events():
        for event in laps().events(LIDAR):
            if event.stamp < LAP_S + 1:
                yield event
            elif event.stamp > LAP_S + 4 and isinstance(event, Sighting):
                yield event._replace(stamp=event.stamp - 5, now=event.now - 5)
            elif event.stamp > LAP_S + 4:
                yield event._replace(stamp=event.stamp - 5, x=event.x + 50)

    mapper, errors = ConeMapper(), []

    def note(odometry):
        if odometry.x > 25 and mapper.agrees:
            errors.append(pose_error(mapper, odometry._replace(stamp=odometry.stamp + 5)))

    feed(mapper, events(), each=note)
    assert len(errors) > 200
    assert max(errors) < 0.3
    assert laps().score(mapper.map.cones)[1:] == (0, 0, 0)
    mapper.tick(100.0)
    assert not mapper.agrees
    assert "dead reckoned" in mapper.diagnostics(100.0)["map"].message


def test_the_first_lap_goes_on_by_the_scans_alone_while_the_odometry_is_lost():
    events = (e for e in laps().events(LIDAR) if isinstance(e, Sighting) or not 4 < e.stamp < 6)
    mapper = feed(ConeMapper(), events, 5.5)
    assert not mapper.agrees
    assert "no odometry" in mapper.diagnostics(5.5)["map"].message
    feed(mapper, events, LAP_S + 1)
    assert mapper.agrees
    assert mapper.map.closed
    assert laps().score(mapper.map.cones)[1:] == (0, 0, 0)


def test_it_finds_itself_on_a_loaded_map_from_a_start_that_is_off():
    start = laps().true_pose(0.0) @ Transform.from_xy_yaw(0.7, -0.6, math.radians(9))
    mapper, errors = ConeMapper(known=true_map(start)), []
    assert mapper.on_map(laps().odometry[50]) is None

    def note(odometry):
        if odometry.stamp > 0.7:
            assert mapper.agrees
            errors.append(pose_error(mapper, odometry, Transform.identity()))

    feed(mapper, laps().events(LIDAR), 4, note)
    assert max(errors) < 0.25


def test_the_map_of_another_track_is_noticed_and_left_as_it_is():
    other = Laps(circuit(lobes=4, seed=5), 0.1)
    known = ConeMap(other.objects, other.colors, start=other.true_pose(0.0).as_xy_yaw())
    mapper, agreed = ConeMapper(known=known), []
    feed(mapper, laps().events(LIDAR), 5, lambda _: agreed.append(mapper.agrees))
    assert not any(agreed)
    assert mapper.map is known
    assert mapper.diagnostics(5)["map"].is_error


def test_bad_input_is_refused_or_left_out():
    mapper = ConeMapper()
    mapper.add_odometry(Estimate(0.9, math.nan, 0, 0, 0, 0, 0), 0.9)
    for step in range(8):
        now = 1 + step / 10
        mapper.add_odometry(Estimate(now, 0, 0, 0, 0, 0, 0), now)
        mapper.add_cones(now, [(3, 2), (math.nan, 1), (5, -2), (math.inf, 0)], [1, 1, 99, 2], now)
        mapper.add_cones(now - 0.05, [(9, 9)], None, now)  # out of order
    assert mapper.map.cones == pytest.approx(np.array([(3, 2), (5, -2)]))
    assert mapper.map.colors.tolist() == [Color.BLUE, Color.UNKNOWN]
    mapper.add_cones(1e9, [(3, 2)], None, now)
    assert "stamps" in mapper.diagnostics(now)["map"].message
    with pytest.raises(InputError, match="colours"):
        mapper.add_cones(now, [(1, 2)], [1, 2], now)


def test_a_saved_map_is_a_track_with_its_sides_coloured_and_loads_again(tmp_path):
    cone_map, path = first_lap(), tmp_path / "map.csv"
    write_cone_map(path, cone_map)
    track, loaded = load_track(path), read_cone_map(path)
    _, nearest = cKDTree(laps().objects).query(laps().true_pose(0.0).apply_xy(track.cones))
    assert sorted(nearest) == list(range(len(laps().circuit.colors)))
    assert (track.colors == laps().colors[nearest]).all()
    assert track.closed
    assert loaded.closed
    assert loaded.cones == pytest.approx(cone_map.cones, abs=1e-4)
    assert loaded.driven == pytest.approx(cone_map.driven, abs=1e-4)


CONES = "tag,x,y,direction\nblue,0,2,\nblue,4,2,\nyellow,0,-2,\nyellow,4,-2,\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CONES, "0 car_start rows"),
        (CONES + "car_start,0,0,0\nbleu,1,1,\n", "line 7.*did you mean 'blue'"),
        (CONES + "car_start,0,0,90\n", "radians"),
        ("tag,x,y,direction\ncar_start,0,0,0\n", "lists 0 cones"),
        ("lat,lon\n1,2\n", "no column named tag"),
    ],
)
def test_a_file_that_is_no_map_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "map.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        ConeMapper(MapParameters(map_file=str(tmp_path / "map.csv")))


def test_the_stage_places_scans_by_their_mount_and_saves_when_the_car_stops(tmp_path):
    mount, path = Transform.from_xyz_rpy((0.9, 0, 1), (math.pi, 0, 0.5)), tmp_path / "map.csv"
    transforms = TransformLog([Edge("base_link", "lidar", mount)])
    stage = MapStage(transforms, Frames(), MapParameters(save_map=str(path)), ScanTiming())
    for event in laps().events(LIDAR):
        if event.stamp > 4:
            break
        if isinstance(event, Sighting):
            points = mount.inverse().apply(np.pad(event.cones, ((0, 0), (0, 1))))
            stage.add_scan(Scan(event.stamp, "lidar", points, event.colors), event.now)
        else:
            stage.add_odometry(last := event, event.stamp)
    assert not path.exists()
    stage.add_odometry(last._replace(stamp=4.01, speed=0.0), 4.01)
    saved = laps().true_pose(0.0).apply_xy(read_cone_map(path).cones)
    assert len(saved) > 15
    assert cKDTree(laps().objects).query(saved)[0].max() < 0.4
    stage.add_scan(Scan(4.0, "nowhere", np.zeros((1, 3)), np.zeros(1, int)), 4.02)
    assert "nowhere" in stage.diagnostics(4.02)["scan"].message
