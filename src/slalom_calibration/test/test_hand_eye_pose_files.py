"""Poses are read as arms and scripts write them, and never by a silent guess."""

import numpy as np
import pytest
from known_arm import CARRIED, FIXED, pose_pairs
from pose_writers import WRITERS, degrees, metres, mm, roll_pitch_yaw, rvec, table, xyzw

from slalom_calibration.hand_eye import PosePairs, read_samples
from slalom_calibration.hand_eye.poses.matching import match_entries
from slalom_calibration.hand_eye.poses.pose_file import Entries, PoseFormat, read_pose_file
from slalom_calibration.hand_eye.sampling.sources import from_pose_files
from slalom_core import InputError, Transform

POSES = pose_pairs(count=10)
HANDS, TARGETS = POSES.base_from_hand, POSES.camera_from_target
UNSTATED = PoseFormat()


@pytest.fixture
def read(tmp_path):
    def both(hand_text, target_text, hand=UNSTATED, target=UNSTATED):
        files = tmp_path / "hand.txt", tmp_path / "target.txt"
        for file, text in zip(files, (hand_text, target_text), strict=True):
            file.write_text(text)
        return from_pose_files(*files, {"hand": hand, "target": target}, mode=None)

    return both


def assert_reads(source, poses):
    found = source.content.samples
    assert found.base_from_hand == pytest.approx(poses.base_from_hand, abs=1e-4)
    assert found.camera_from_target == pytest.approx(poses.camera_from_target, abs=1e-4)


def has_true_reading(path):
    readings = read_pose_file(path, "hand", UNSTATED)[1]
    return any(np.allclose(reading.poses, HANDS, atol=1e-4) for reading in readings)


@pytest.mark.parametrize("form", WRITERS)
def test_the_true_poses_are_among_the_readings_of_each_form(tmp_path, form):
    (tmp_path / "hand.txt").write_text(WRITERS[form](HANDS))
    assert has_true_reading(tmp_path / "hand.txt")


def test_an_array_and_a_folder_of_matrices_are_read(tmp_path):
    np.save(tmp_path / "all.npy", HANDS)
    (tmp_path / "each").mkdir()
    for number, pose in enumerate(HANDS, 5):
        np.savetxt(tmp_path / "each" / f"pose{number}.txt", pose)
    assert has_true_reading(tmp_path / "all.npy")
    assert has_true_reading(tmp_path / "each")


@pytest.mark.parametrize(
    ("hand", "target"),
    [("ur", "opencv"), ("kuka bare", "tum"), ("abb", "staubli"), ("3x4 by column", "franka")],
)
def test_the_data_choose_the_true_reading_by_a_wide_margin(read, hand, target):
    source = read(WRITERS[hand](HANDS), WRITERS[target](TARGETS))
    assert_reads(source, POSES)
    assert source.choice.lead > 2


@pytest.mark.parametrize(
    ("name", "hand", "target"),
    [
        ("ethz_arm_eye_in_hand", "ur", "abb"),
        ("charuco_eye_to_hand", "kuka bare", "opencv"),
        ("circles_eye_in_hand", "tum", "opencv"),
    ],
)
def test_real_noise_does_not_hide_the_reading(read, shared_data, name, hand, target):
    poses = read_samples(shared_data / "hand_eye" / f"{name}.csv").samples
    texts = WRITERS[hand](poses.base_from_hand), WRITERS[target](poses.camera_from_target)
    assert_reads(read(*texts), poses)


def test_a_header_that_the_data_contradict_is_overruled_aloud(read):
    mitsubishi = table("X,Y,Z,A,B,C", mm, degrees(roll_pitch_yaw))
    source = read(mitsubishi(HANDS), WRITERS["franka"](TARGETS))
    assert_reads(source, POSES)
    assert "hand file's header suggests another" in source.choice.lines()[-1]


def test_readings_that_fit_alike_are_both_named_and_a_flag_settles_it(read):
    # Through small turns, a rotation vector and Euler angles differ by less than the noise.
    nearly_level = pose_pairs(count=8, noise=2, turns=(0.15, 0.15, 0.15))
    level = np.linalg.inv((FIXED @ CARRIED.inverse()).as_matrix())
    poses = PosePairs(level @ nearly_level.base_from_hand, nearly_level.camera_from_target)
    texts = WRITERS["ur"](poses.base_from_hand), WRITERS["franka"](poses.camera_from_target)
    with pytest.raises(InputError, match=r"fit alike.*\n  --hand-rotation .*\n  --hand-rotation "):
        read(*texts)
    assert_reads(read(*texts, hand=PoseFormat("rotvec-rad", order="position-first")), poses)


def test_centimetres_in_both_files_are_not_taken_for_millimetres(read):
    in_cm = table("", lambda pose: 100 * metres(pose), xyzw)
    with pytest.raises(InputError, match="state the unit"):
        read(in_cm(HANDS), in_cm(TARGETS))
    stated = PoseFormat(unit="cm")
    assert_reads(read(in_cm(HANDS), in_cm(TARGETS), stated, stated), POSES)


def test_rows_in_another_order_fit_no_reading(read):
    with pytest.raises(InputError, match="no reading of the poses closes the chain"):
        read(WRITERS["ur"](HANDS), WRITERS["ur"](TARGETS[::-1]))


def test_turns_about_one_axis_are_named_as_that(read):
    hands = [Transform.from_xy_yaw(0.4, n / 50, n / 4) for n in range(8)]
    poses = PosePairs.from_transforms(hands, [(hand @ CARRIED).inverse() @ FIXED for hand in hands])
    with pytest.raises(InputError, match="about one axis only"):
        read(WRITERS["ur"](poses.base_from_hand), WRITERS["abb"](poses.camera_from_target))


def test_an_index_matches_shuffled_rows_and_names_those_with_no_partner(read):
    kept = [7, 2, 0, 9, 4, 1, 8, 3]
    shuffled = table("", rvec, metres, first=lambda row: [str(kept[row])])
    source = read(WRITERS["fanuc"](HANDS), shuffled(TARGETS[kept]))
    assert_reads(source, POSES[sorted(kept)])
    assert [label[:6] for label in source.content.skipped] == ["line 7", "line 8"]


def entries(kind, indices, count=None):
    return Entries(f"my {kind}", kind, [""] * (count or len(indices)), indices)


def test_row_numbers_may_start_from_0_or_1():
    match = match_entries(entries("poses", [1, 2, 3, 4]), entries("images", [1, 0, 2, 3]))
    assert (match.hand_rows, match.other_rows) == ([0, 1, 2, 3], [1, 0, 2, 3])


@pytest.mark.parametrize("indices", [None, [0, 1, 2, 3]], ids=["no index", "only row numbers"])
def test_counts_that_differ_are_named(indices):
    with pytest.raises(InputError, match="my poses has 4 poses, but my images has 3 images"):
        match_entries(entries("poses", indices, 4), entries("images", [0, 1, 2]))


@pytest.mark.parametrize(
    ("form", "spoil", "complaint"),
    [
        ("4x4 blocks", lambda text: text.rstrip().rpartition("\n")[0], "39 rows of 4 numbers"),
        ("numpy print", lambda text: text.replace("0.  ", "", 1), "line 4: has 3 numbers"),
        ("ur", lambda text: text.replace("\n", " 1 2 3\n"), "has 9 columns of numbers"),
        ("ur", lambda text: "nan" + text[text.index(" ") :], "line 1: .*not a finite number"),
        ("abb", lambda text: text + "1,2,3,0,0,0,0.500000\n", "line 12: .*quaternion of length 1"),
        ("fanuc", lambda text: text.replace("\n3;", "\n2;"), "line 5: repeats the index 2"),
    ],
)
def test_a_broken_file_is_refused_with_its_place(tmp_path, form, spoil, complaint):
    (tmp_path / "hand.txt").write_text(spoil(WRITERS[form](HANDS)))
    with pytest.raises(InputError, match=f"hand.txt.*{complaint}"):
        read_pose_file(tmp_path / "hand.txt", "hand", UNSTATED)


def test_garbled_files_never_crash_the_reader(tmp_path):
    random, refused = np.random.default_rng(0), 0
    for write in WRITERS.values():
        whole = write(HANDS[:5])
        for _ in range(6):
            place = random.integers(len(whole))
            stray = random.choice([",", "\n", "e999", "e300", "nan", "[", " ", "-", '"'])
            text = whole[:place] + stray + whole[place + random.choice([0, 3, 9999]) :]
            (tmp_path / "hand.txt").write_text(text)
            try:
                read_pose_file(tmp_path / "hand.txt", "hand", UNSTATED)
            except InputError as error:
                refused += "hand.txt" in str(error)
    assert refused > 3 * len(WRITERS)
