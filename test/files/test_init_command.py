"""`ntype-phd init`, and how well the tracker does with what it writes."""

import os

import numpy as np
import pytest

from ntype_phd_ros.cli import main
from ntype_phd_ros.tools.metrics import compare
from support.scenes import init, track
from support.street import MS, START_NS, Street, message

KINDS = ("car", "pedestrian", "cyclist")
KIND = "Detection3DArray"


def assert_tracks_well(tracks, truth, unit=1.0):
    comparison = compare(tracks, truth, gate=unit)
    score = comparison.clear_mot()
    assert score.mota > 0.93 and score.id_switches == 0 and score.type_accuracy > 0.99
    assert comparison.ospa(cutoff=unit).mean() < 0.16 * unit


def write_topics(topics, steps=10):
    """Each topic is (name, kind, frame, class ids, more arguments for `message`)."""
    from ntype_phd_ros.formats.bags.writer import BagWriter

    with BagWriter("in") as bag:
        for step in range(steps):
            stamp = START_NS + step * 100 * MS
            for topic, kind, frame, class_ids, *how in topics:
                places = [[10.0 * number + step, 5.0, 2.0] for number in range(len(class_ids))]
                content = message(stamp, frame, places, class_ids, **dict(how))
                bag.write_detections(topic, kind, content, stamp)


def test_a_bag_with_unknown_topics_and_classes_is_tracked_well(capsys):
    street = Street()
    topics = {"car": "/yard/trucks/boxes", "pedestrian": "/yard/soft/boxes"}
    topics["cyclist"] = topics["pedestrian"]
    classes = {"car": "0", "pedestrian": "Worker", "cyclist": "=1+1"}
    street.write_bag("in", topics, classes, delays={"car": 250 * MS, "/tf": 400 * MS})
    config = init("in")
    said = capsys.readouterr().out
    assert (config.filter, config.frame, config.rate) == ("fused", "odom", 10.0)
    assert 0.25 < config.latency < 0.5 and 0.4 < config.transform_timeout < 0.8
    assert {name: (d.topic, d.classes) for name, d in config.detector.items()} == {
        "=1+1": ("/yard/soft/boxes", ("=1+1",)),
        "Worker": ("/yard/soft/boxes", ("Worker",)),
        "trucks": ("/yard/trucks/boxes", ()),
    }
    assert "The frame odom stands still" in said and "ntype-phd calibrate in --config" in said
    with open("config.yaml") as file:
        assert "detections; scores: 9 to 9" in file.read()
    assert_tracks_well(track("in"), street.truth({**classes, "car": "trucks"}))
    assert "Nothing was dropped" in capsys.readouterr().out


@pytest.mark.parametrize("unit", [0.001, 1.0, 1000.0])
@pytest.mark.thorough(after=1)
def test_a_csv_is_tracked_well_in_any_unit(unit):
    street = Street(unit=unit)
    street.write_csv("in.csv", "poses.csv")
    config = init("in.csv", "--poses", "poses.csv")
    assert 0.08 < config.detector["car"].measurement_noise["car"] / unit < 0.2
    assert_tracks_well(track("in.csv", "--poses", "poses.csv"), street.truth(), unit)


def test_image_boxes_are_tracked_in_pixels():
    street = Street(unit=20.0, speed=0.0)
    street.write_bag("in", dict.fromkeys(KINDS, "/yolo"), kind="Detection2DArray")
    assert init("in").space == "image"
    # In an image, a box that is missed is not published, and one in ten is. These boxes are
    # also very noisy: a pedestrian's errs by a sixth of its width.
    score = compare(track("in"), street.truth(), gate=20.0).clear_mot()
    assert score.mota > 0.85 and score.false == 0 and score.id_switches <= 4


@pytest.mark.parametrize("kind", ["Detection2DArray", "Detection3DArray"])
def test_a_position_in_the_pose_is_found(kind):
    street = Street()
    street.write_bag("in", dict.fromkeys(KINDS, "/depth"), kind=kind, in_pose=True)
    assert init("in").detector["car"].position_field == "pose"
    assert_tracks_well(track("in"), street.truth())


def test_topics_with_one_class_are_detectors_of_one_type_even_with_separate_views():
    street = Street()
    topics = {"car": "/front/objects", "pedestrian": "/rear/objects", "cyclist": "/side/objects"}
    street.write_bag("in", topics, dict.fromkeys(KINDS, "thing"))
    config = init("in")
    assert config.types == ("thing",)
    assert config.detectors == ("front_thing", "rear_thing", "side_thing")
    assert_tracks_well(track("in"), street.truth(dict.fromkeys(KINDS, "thing")))


def test_topics_that_do_not_fit_are_named_and_can_be_chosen(capsys):
    write_topics(
        [
            ("/lidar", KIND, "base", ["car", "Car", "", "7"]),
            ("/camera", "Detection2DArray", "image", ["dog"], ("sizes", [[9, 9, 0]])),
            ("/radar", KIND, "elsewhere", ["car"]),
            ("/ntype_phd_tracker/tracks", KIND, "base", ["car"]),
        ]
    )
    config = init("in")
    assert (config.types, config.frame) == (("unknown", "class_7", "car"), "base")
    said = capsys.readouterr().out
    assert all(f"{name} is left out" in said for name in ("/camera", "/radar", "/tracks"))
    assert len(set(track("in").ids)) == 4
    assert init("in", "--topic", "camera").types == ("dog",)


def test_the_output_of_autowares_tracker_is_left_out_beside_a_detectors(capsys):
    merged, model = "/perception/detection/objects", "/perception/detection/centerpoint/objects"
    write_topics([(topic, KIND, "base", ["car"]) for topic in (merged, model)])
    assert [detector.topic for detector in init("in").detector.values()] == [model]
    assert f"{merged} is left out" in capsys.readouterr().out
    assert init("in", "--topic", merged).detector["car"].topic == merged


def test_a_detector_that_falls_silent_is_noticed():
    from ntype_phd_ros.formats.bags.writer import BagWriter

    with BagWriter("in") as bag:
        for stamp in (START_NS + step * 100 * MS for step in [*range(10), *range(30, 40)]):
            bag.write_detections("/cones", KIND, message(stamp, "map", [[1, 2, 3]]), stamp)
    assert init("in").detector["cones"].silence_is_empty


def write_scored(object_scores, clutter_scores):
    random = np.random.default_rng(0)
    with open("in.csv", "w") as file:
        print("time,detector,x,y,score", file=file)
        for step in range(100):
            for x, scores in ((step / 10, object_scores), (None, clutter_scores)):
                place = random.uniform(-50, 50, 2) if x is None else random.normal([x, 0], 0.1)
                print(step / 10, "a", *place, random.uniform(*scores), sep=",", file=file)


def test_a_score_floor_is_set_only_where_clutter_scores_lower():
    write_scored((0.6, 1.0), (0.1, 0.5))
    assert 0.4 < init("in.csv").detector["a"].min_score < 0.6
    write_scored((0.1, 1.0), (0.1, 1.0))
    assert init("in.csv").detector["a"].min_score == -np.inf


@pytest.mark.parametrize(
    ("rows", "objects"),
    [
        (["0,a,1,1"], None),
        (["0,a,nan,1"], 0),
        ([f"{step},a,1,1" for step in range(30)], 1),
        ([f"{step},a,{step}e-300,0" for step in range(30)], 1),
        ([f"{step * 60},1,{step},0\n{step * 60},y,0,{step + 9}" for step in range(30)], 2),
    ],
    ids=["one row", "no position", "no motion", "next to no motion", "no noise, once a minute"],
)
@pytest.mark.filterwarnings("error")
def test_scant_or_perfect_data_still_gives_a_working_config(rows, objects):
    with open("in.csv", "w") as file:
        print("time,detector,x,y", *rows, sep="\n", file=file)
    init("in.csv")
    assert objects in (None, len(set(track("in.csv").ids)))


@pytest.mark.parametrize(
    ("rows", "more", "text"),
    [
        ([], [], "has no detections"),
        (["0,a\tb,1,1"], [], "holds 'a\\tb', but a name must be printable"),
        ([f"0,{number},1,1" for number in range(300)], [], "holds 300 names"),
        (["0,a,1,1"], ["--topic", "/a"], "--topic is for a bag"),
        (["0,a,1,1"], ["--out", "in.csv"], "is the input"),
    ],
)
def test_a_refusal_writes_nothing(capsys, rows, more, text):
    with open("in.csv", "w") as file:
        print("time,detector,x,y", *rows, sep="\n", file=file)
    assert main(["init", "in.csv", "--out", "config.yaml", *more]) == 2
    assert text in capsys.readouterr().err and os.listdir() == ["in.csv"]


def test_a_missing_topic_lists_the_bag_s_own(capsys):
    write_topics([("/lidar", KIND, "base", ["car"])], steps=1)
    assert main(["init", "in", "--out", "config.yaml", "--topic", "/lider"]) == 2
    assert "The bag has /lidar (vision_msgs/msg/Detection3DArray)" in capsys.readouterr().err


def test_the_recorded_run_is_tracked_better_than_with_the_paper_s_own_model(shared_data):
    detections = shared_data / "quad" / "detections.csv"
    init(detections)
    comparison = compare(track(detections), shared_data / "quad" / "truth.csv")
    assert comparison.ospa().mean() < 8.0 and comparison.clear_mot().id_switches <= 2
