from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from slalom_core.polyline import cross
from slalom_sim import CONDITIONS, Circuit, generate_circuit, score_planner
from slalom_sim.judging.planner_score import Judge, sights


def arc(radius, length_m, step_m=0.25):
    angles = np.arange(0, length_m, step_m) / radius
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


LAP_M = 2 * np.pi * 20
RING = Circuit("ring", arc(18, 113, 2), arc(22, 138, 2), np.empty((0, 2)), arc(20, LAP_M))


@pytest.mark.parametrize(
    ("path", "verdict"),
    [
        (arc(20, 16), (True, False, True)),
        (arc(20, 14), (False, False, True)),
        (arc(20, 8), (False, False, False)),
        (arc(21.5, 16), (True, False, False)),
        (arc(20, 16) * (1, -1), (False, False, True)),
        (np.vstack([arc(20, 18), (0, 0)]), (True, True, True)),
        (np.array([(20, 0), (20, 16)]), (False, True, False)),
        (np.full((40, 2), np.nan), (False, True, False)),
        (np.empty((0, 2)), (False, False, False)),
    ],
    ids=["good", "short", "shorter", "close", "backwards", "off late", "tangent", "nan", "none"],
)
def test_judges_a_path(path, verdict):
    assert Judge(RING).verdict(path, 0) == verdict


def test_a_planner_that_goes_straight_on_always_fails():
    def update(cones, pose, colors, stamp):
        heading = np.array([np.cos(pose[2]), np.sin(pose[2])])
        return SimpleNamespace(xy=pose[:2] + np.outer([0, 20], heading))

    score = score_planner(lambda _: SimpleNamespace(update=update), [RING], CONDITIONS["blind"])
    assert (score.frames, score.pass15, score.off) == (63, 0, 100)


def test_the_harsh_condition_misses_and_hides_as_much_as_it_says():
    def colors(name):
        frames = sights(RING, CONDITIONS[name], np.random.default_rng(0))
        return np.concatenate([sight.colors for sight in frames])

    assert np.count_nonzero(colors("harsh")) / len(colors("color")) == pytest.approx(0.48, abs=0.04)


@pytest.mark.parametrize("seed", range(6))
def test_a_generated_circuit_is_a_lane_with_blue_on_its_left(seed):
    circuit = generate_circuit(seed)
    steps = np.roll(circuit.centre, -1, axis=0) - circuit.centre
    for cones, sign in ((circuit.left, 1), (circuit.right, -1)):
        distances, nearest = cKDTree(circuit.centre).query(cones)
        assert (sign * cross(steps[nearest], cones - circuit.centre[nearest]) > 0).all()
        assert 1.0 < distances.min() < distances.max() < 4.3
    assert np.array_equal(circuit.left, generate_circuit(seed).left)


def test_a_track_is_surveyed_back_into_its_circuit():
    surveyed = Circuit.from_track(RING.as_track())
    assert np.hypot(*surveyed.centre.T) == pytest.approx(20, abs=0.1)
    assert surveyed.pose_at(0) == pytest.approx((20, 0, np.pi / 2), abs=0.15)
    assert (len(surveyed.left), len(surveyed.right)) == (len(RING.left), len(RING.right))
