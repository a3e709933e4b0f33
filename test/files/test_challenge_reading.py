"""MOTChallenge's and KITTI's files, read as detections, truth, tracks and poses."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.readers import read_detections, read_objects, read_poses
from ntype_phd_ros.formats.text import GuessWarning
from ntype_phd_ros.offline import track_input
from support.challenges import CALIBRATION, save

pytestmark = pytest.mark.filterwarnings("error::ntype_phd_ros.formats.text.GuessWarning")
AT_25 = Expected(rate=25.0)
DET = "3,-1,10.5,20,30,40,0.9,-1,-1,-1\n1,-1,100,200,10,20,0.25,-1,-1,-1\n"
# 2 m to the right and 20 m ahead, standing 1.7 m below the camera, and facing right.
CAR = "2 7 Car 0 0 -0.1 600 170 700 230 1.5 1.6 4.0 2.0 1.7 20.0 0.0"
DONT_CARE = "2 -1 DontCare -1 -1 -10 1 2 3 4 -1000 -1000 -1000 -10 -1 -1 -1"
FLAT = "0 -1 Pedestrian -1 -1 -10 10 20 30 80 -1 -1 -1 -1000 -1000 -1000 -10 0.5"


@pytest.mark.parametrize(
    "content",
    [
        DET,
        DET.replace(",-1,-1,-1", ""),
        DET.replace(",", " ").replace("\n", " \r\n\r\n"),
        DET.replace(",", ";").replace(".", ","),
        DET.replace("3,-1", "3.000000e+00,-1.000000e+00"),
        "# frame, id, box and score\n" + DET.replace(",", ", "),
        "sep=,\n" + DET.replace("3,-1", "0.3E1,-1"),
        DET.encode("utf-16"),
    ],
)
def test_mot_boxes_go_by_their_corner_and_frames_count_from_one(saved, content):
    table = read_detections(saved(content), AT_25)
    assert table.times_ns.tolist() == [0, 80_000_000]
    assert table.positions[:, :2].tolist() == [[105, 210], [25.5, 40]]
    assert table.sizes[:, :2].tolist() == [[10, 20], [30, 40]]
    assert table.scores.tolist() == [0.25, 0.9] and table.detectors == ["person"] * 2


@pytest.mark.parametrize("place", ["seqinfo.ini", "det/seqinfo.ini"])
def test_seqinfo_wins_over_the_config_and_no_frame_is_left_out(place):
    save(place, "[Sequence]\nname=100%\nframeRate=14\nseqLength=20\n")
    # In a CSV, rows this even would be taken for a slower camera.
    save("det/det.txt", "".join(f"{n},-1,10,20,30,40,0.9\n" for n in (3, 6, 9, 12, 15)))
    run = track_input(Config.load("camera"), "det/det.txt", scans_only=True)
    seen = {round(step.stamp_ns * 14 / 1e9, 6) + 1: sorted(map(len, step.scans)) for step in run}
    assert seen == {n: [0, 0, int(n % 3 == 0 and n < 16)] for n in range(1, 21)}


def test_a_long_gap_is_not_stepped_through_to_its_end(saved):
    path = saved("1,-1,10,20,30,40,0.9\n9000000,-1,10,20,30,40,0.9\n")
    steps = list(track_input(Config.load("camera"), path))
    assert len(steps) < 100 and round(steps[-1].stamp_ns * 30 / 1e9) == 9_000_000 - 1


@pytest.mark.parametrize(
    ("names", "taken"),
    [(["car", "Pedestrian"], "pedestrian"), (["yolo"], "yolo"), (["person", "car"], "person")],
)
def test_mot_rows_go_to_the_detector_of_people(saved, names, taken):
    assert set(read_detections(saved(DET), Expected(names, rate=25.0)).detectors) == {taken}


def test_mot_truth_keeps_what_counts_and_what_excuses_a_track(saved):
    rows = ["1,1,0,0,4,8,1,1,1", "1,2,0,0,4,8,0,7,1", "1,3,0,0,4,8,0,9,1", "1,4,0,0,4,8,0,1,1"]
    truth = read_objects(saved("\n".join(rows)), AT_25, is_truth=True)
    assert (truth.ids, truth.types) == (["1", "2"], ["person", "distractor"])
    with_places = read_objects(saved("1,1,0,0,4,8,1,7.0,3.5,0"), AT_25, is_truth=True)
    assert with_places.types == ["person"]
    assert read_objects(saved("1,5,0,0,4,8,0,-1,-1,-1"), AT_25, is_truth=False).ids == ["5"]


@pytest.mark.parametrize(
    ("row", "score"),
    [
        (f"{DONT_CARE}\n{CAR}", np.nan),
        (f"{CAR} -0.5", -0.5),
        ("2,2,600,170,700,230,-0.5,1.5,1.6,4.0,2.0,1.7,20.0,0.0,-0.1", -0.5),  # AB3DMOT's
    ],
)
def test_a_kitti_row_is_a_box_in_our_axes_or_one_in_the_image(saved, row, score):
    solid = read_detections(saved(row))
    assert (solid.times_ns.tolist(), solid.detectors) == ([200_000_000], ["car"])
    np.testing.assert_allclose(solid.positions, [[20, -2, -0.95]])
    np.testing.assert_allclose([*solid.sizes[0], *solid.yaws], [4, 1.6, 1.5, -np.pi / 2])
    np.testing.assert_equal(solid.scores, [score])
    flat = read_detections(saved(row), Expected(in_image=True))
    np.testing.assert_equal(
        [flat.positions[0], flat.sizes[0]], [[650, 200, np.nan], [100, 60, np.nan]]
    )


def test_kittis_person_who_sits_is_not_taken_for_a_detectors_person(saved):
    path = saved("\n".join(CAR.replace("Car", name) for name in ("Pedestrian", "Person")))
    truth = read_objects(path, Expected(["person", "car"]), is_truth=True)
    assert truth.types == ["person", "person_sitting"]


@pytest.mark.parametrize("header", ["time,detector,x,y,z,yaw", "# Time (s);class;x;y;z;yaw"])
def test_a_csv_stays_one_under_a_title_of_numbers(saved, header):
    row = "1,0,5,6,7,0".replace(",", ";" if ";" in header else ",")
    table = read_detections(saved(f"1,2,3,4,5,6\n{header}\n{row}\n"))
    assert table.frames is None and table.positions.tolist() == [[5, 6, 7]]


@pytest.mark.parametrize(
    ("content", "expected", "said"),
    [
        (DET, Expected(), "no seqinfo.ini beside it, so it is taken at 30 Hz"),
        (CAR, Expected(rate=30.0), "the config's 30 Hz. If it is KITTI's, add --set rate=10"),
        ("1,-1,1,2,3,4,1,inf\n1,-1,1,2,3,4,1,2", AT_25, "column 8 is not used"),
        ("1,-1,1,2,3,4,1,0\n1,-1,1,2,3,4,1,2", AT_25, "the type person: column 8 is not used"),
    ],
)
def test_a_guess_is_told(saved, content, expected, said):
    with pytest.warns(GuessWarning, match=said):
        read_detections(saved(content), expected)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (DET + "0,-1,1,2,3,4,1,-1,-1,-1", r"line 3, column 1 \(frame\): '0' .* from 1 to"),
        (DET + "2.5,-1,1,2,3,4,1,-1,-1,-1", "'2.5' must be a whole number"),
        (DET + "2,-1,1,two,3,4,1,-1,-1,-1", r"column 4 \(bb_top\): 'two' is not a number"),
        (DET + "2,-1,1", "line 3: '2,-1,1' has 3 cells, but other rows have 10"),
        ("#REF!" + DET[1:], r"line 1, column 1 \(frame\): '#REF!' is not a number"),
        ("Run 3\n" + DET, "line 1: 'Run 3' has 1 cells"),
        ("frame,id,x,y,w,h,conf\n1,-1,1,2,3,4,1", "no column named detector"),
        (FLAT, "has no 3D boxes: use a config for image boxes"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(saved, content, said):
    with pytest.raises(InputError, match=said):
        read_detections(saved(content), Expected(in_image=False, rate=10.0))


@pytest.mark.parametrize(
    ("info", "said"),
    [
        ("frameRate=30\nseqLength=2", "line 1, .* '3' is past the seqLength of 2"),
        ("seqLength=9", "seqinfo.ini: frameRate is missing"),
        ("frameRate=0", "seqinfo.ini: frameRate is '0', but must be from 0.01"),
    ],
)
def test_a_seqinfo_that_does_not_fit_is_refused(saved, info, said):
    save("seqinfo.ini", info)
    with pytest.raises(InputError, match=said):
        read_detections(saved(DET))


def test_detections_are_no_tracks(saved):
    with pytest.raises(InputError, match=r"line 1, column 2 \(id\): '-1' is in a row with no id"):
        read_objects(saved(DET), AT_25, is_truth=False)


def oxts(*rows):
    return save("oxts/0000.txt", "".join(f"{row}{' 0' * 24}\n" for row in rows))


def test_oxts_give_the_cameras_pose_in_east_north_up():
    # At latitude 60, a degree is 111.3 km northwards and half of that eastwards.
    path = oxts("60 8 100 0 0 0", f"60.001 8.001 101 0 0 {np.pi / 2}", "60 8 100 0.3 0.2 0")
    with pytest.raises(InputError, match=r"put it at ../calib/0000.txt"):
        read_poses(path)
    save("calib/0000.txt", CALIBRATION)  # The camera is 1.1 m ahead of the IMU, and 0.7 m above.
    poses = read_poses(path)
    assert poses.times_ns.tolist() == [0, 100_000_000, 200_000_000]
    np.testing.assert_allclose(
        poses.translations[:2], [[1.1, 0, 0.7], [55.66, 111.32 + 1.1, 1.7]], atol=0.01
    )
    ahead = Rotation.from_quat(poses.rotations).apply([1, 0, 0])
    pitched_down = [np.cos(0.2), 0, -np.sin(0.2)]  # Roll comes first, so it leaves this axis alone.
    np.testing.assert_allclose(ahead, [[1, 0, 0], [0, 1, 0], pitched_down], atol=1e-9)


def test_an_odometrys_matrices_are_in_the_cameras_axes(saved):
    poses = read_poses(saved("1 0 0 0 0 1 0 0 0 0 1 0\n0 0 1 2 0 1 0 -1 -1 0 0 30\n"))
    assert poses.translations.tolist() == [[0, 0, 0], [30, -2, 1]]
    turned_right = Rotation.from_quat(poses.rotations[1]).apply([1, 0, 0])
    np.testing.assert_allclose(turned_right, [0, -1, 0], atol=1e-9)
    with pytest.raises(InputError, match=r"line 1, .* no rotation"):
        read_poses(saved("1 " * 12))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("R_rect 1", "R_rect one", "line 2: R_rect must be the 9 numbers"),
        ("R_rect 1", "R_rect 5", "must each hold a rotation"),
        ("Tr_imu_velo", "Tr", "has no line Tr_imu_velo"),
    ],
)
def test_a_bad_calibration_is_refused(old, new, said):
    save("other.txt", CALIBRATION.replace(old, new))
    with pytest.raises(InputError, match=said):
        read_poses(oxts("60 8 100 0 0 0"), calibration=Path("other.txt"))
