"""Class names that are no ROS names, and the warning for a config made for other data."""

import pytest
from rclpy.validate_topic_name import validate_topic_name

from benchmarks.live.rig import Rig
from ntype_phd_ros import Config
from support.live import PERIOD, PLAIN, START, Scene, get_parameters, places, scan


@pytest.mark.parametrize(
    "words",
    [
        {"car": "car", "front/car": "front/car", "_a": "_a"},
        {
            "vehicle.car": "vehicle_car",
            "0": "class_0",
            "vélo": "velo",
            "車": "u8eca",
            "?": "class_",
        },
        {"traffic light": "traffic_light_", "traffic_light": "traffic_light"},
    ],
)
def test_each_detector_has_a_default_topic_that_ros_takes(words):
    topics = [detector.topic for detector in Config(types=list(words)).detector.values()]
    assert topics == [f"detections/{word}" for word in words.values()]
    assert all(map(validate_topic_name, topics))


def test_names_with_dots_and_spaces_work_as_they_do_offline(ros):
    given = {
        **PLAIN,
        "types": ["vehicle", "vehicle.car", "traffic light"],
        "detector": {"traffic light": {"min_score": 0.5}, "vehicle": {"min_score": 2.0}},
        "all_detectors.measurement_noise.vehicle.car": 0.2,
    }
    process = ros.start("tracker_node", given)
    rig = Rig(ros).with_clock()
    places_by_word = {"vehicle": (50, 50), "vehicle_car": (10, 0), "traffic_light": (0, 20)}
    publishers = {word: rig.publisher(f"/detections/{word}", qos=100) for word in places_by_word}
    rig.connect()
    for now in range(START, START + 6 * PERIOD, PERIOD):
        rig.set_clock(now)
        rig.settle()
        for word, (x, y) in places_by_word.items():
            crowd = [(x, y + row) for row in range(10 if word == "vehicle" else 1)]
            publishers[word].publish(scan(now, crowd))
        tracks = rig.tracks(now)
    assert places(tracks) == [("traffic light", 0, 20), ("vehicle.car", 10, 0)]
    assert {status.name for status in rig.statuses().values()} >= {
        f"ntype_phd_tracker: detector {name}" for name in given["types"]
    }
    assert process.output().count("the scores of vehicle run from 0.9 to 0.9") == 1

    assert Scene.set(rig, **{"detector.traffic light.min_score": 0.7}).successful
    names = [
        "detector.traffic light.min_score",
        "all_detectors.measurement_noise.vehicle",
        "all_detectors.measurement_noise.vehicle.car",
    ]
    assert get_parameters(ros, names) == [0.7, 0.1, 0.2]
