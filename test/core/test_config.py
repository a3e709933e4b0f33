import copy
import dataclasses
import pickle

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.core.settings.resolve import known_keys, leaves, place_of

TWO = {"types": ["car", "bike"]}


@pytest.mark.parametrize(
    "name", ["paper", "quad", "kitti", "camera", "autoware", "nuscenes", "street"]
)
def test_shipped_configs_load_and_hold_two_thousand_objects(name):
    config = Config.load(name)
    assert config.max_components >= 10 * 2000
    assert Config(config.to_dict()) == config


def test_nested_dotted_and_keyword_values_mean_the_same():
    dotted = Config({**TWO, "type.car.survival": 0.5})
    assert dotted == Config(types=["car", "bike"], type={"car": {"survival": 0.5}})
    assert dotted == Config(TWO).replace({"type": {"car.survival": "5e-1"}})
    assert dotted != Config(TWO)
    assert dotted.type["car"].survival == 0.5


def test_the_more_specific_value_wins():
    config = Config(
        TWO,
        confusion=0.2,
        all_detectors={"detection_probability": 0.7, "measurement_noise": 2},
        detector={"bike": {"detection_probability.car": 0.4, "measurement_noise.car": 3}},
    )
    table = config.by_detector_and_type
    assert table("detection_probability").tolist() == [[0.7, 0.2], [0.4, 0.7]]
    assert table("measurement_noise").tolist() == [[2, 2], [3, 2]]


def test_a_detectors_type_is_given_or_its_name_or_what_it_detects_best():
    config = Config(
        TWO,
        detectors=["CAR", "radar", "camera"],
        detector={"radar.type": "car", "camera.detection_probability": {"bike": 0.8, "car": 0.1}},
    )
    assert [detector.type for detector in config.detector.values()] == ["car", "car", "bike"]


def test_numbers_may_come_as_integers_text_or_numpy():
    config = Config(
        types=np.array(["car"]), rate=10, confusion=np.float32(0.5), max_components="1e3"
    )
    values = config.types, config.rate, config.confusion, config.max_components
    assert values == (("car",), 10.0, 0.5, 1000)
    assert [type(value) for value in values] == [tuple, float, float, int]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"confusion": 1.5}, ["confusion", "1.5", "from 0 to 1"]),
        ({"confusion": float("nan")}, ["confusion", "nan", "from 0 to 1"]),
        ({"rate": True}, ["rate", "True", "a number"]),
        ({"filter": "kalman"}, ["filter", "'kalman'", "phd, independent, fused"]),
        ({"max_components": 2.5}, ["max_components", "2.5", "whole number"]),
        ({"type.car.survival": "long"}, ["type.car.survival", "'long'", "a number from"]),
        ({"coast_tme": 1}, ["coast_tme", "nearest one is coast_time"]),
        ({"type.cars.survival": 1}, ["nearest one is type.car.survival", "car, bike"]),
        ({"detector.car.detection_probability.bke": 1}, ["detection_probability.bike"]),
        ({"detectors": ["lidar"]}, ["detector.lidar.type", "not set", "car, bike"]),
        ({"types": []}, ["types", "at least one"]),
        ({"types": ["car", "Car"]}, ["types", "letter case"]),
        ({"types": ["car", False]}, ["types", "quotes"]),
        ({"type.car.survival": 1, "type": {"car.survival": 1}}, ["type.car.survival", "twice"]),
        ({"detector.car.message": "Detection2DArray"}, ["detector.car.message", "pixels"]),
    ],
)
def test_a_bad_config_names_the_key_the_value_and_what_is_allowed(values, words):
    with pytest.raises(ValueError) as refusal:
        Config({**TWO, **values})
    assert [word for word in words if word not in str(refusal.value)] == []


def test_every_number_is_refused_just_outside_its_range():
    ranged = {k: p for k, p in known_keys(("car",), ("car",)).items() if np.isfinite(p.low)}
    assert len(ranged) > 30
    for key, declared in ranged.items():
        for value in {declared.low - 1, declared.high + 1} - {np.inf}:
            with pytest.raises(ValueError, match=key):
                Config({"types": ["car"], key: value})


def test_every_parameter_has_help_and_a_default_that_is_allowed():
    for key, declared, value in leaves(Config(TWO)):
        assert declared.help.endswith("."), key
        assert declared.check(key, value) == value


def test_a_config_cannot_be_changed_but_can_be_copied():
    config = Config.load("paper", {"confusion": 0.3})
    with pytest.raises(dataclasses.FrozenInstanceError):
        config.rate = 5.0
    with pytest.raises(TypeError):
        config.detector["type1"].detection_probability["type2"] = 0.0
    config.to_dict().clear()
    assert config.replace(confusion=0.9).detector["type1"].detection_probability["type2"] == 0.9
    assert config.detector["type1"].detection_probability["type2"] == 0.3
    assert pickle.loads(pickle.dumps(config)) == copy.deepcopy(config) == config


def test_an_unknown_name_lists_the_shipped_configs():
    with pytest.raises(
        ValueError, match=r"qaud.*autoware, camera, kitti, kitti_camera, nuscenes, paper, quad"
    ):
        Config.load("qaud")


def test_a_key_is_found_whatever_dots_its_names_hold():
    types, detectors = ("vehicle", "vehicle.car"), ("front.left",)
    for key, declared in known_keys(types, detectors).items():
        assert place_of(key, types, detectors).declared is declared
    place = place_of("detector.front.left.size_noise.vehicle.car", types, detectors)
    assert place[1:] == ("size_noise", "detector", "front.left", "vehicle.car")
    for key in ("detector.front.left.z_noise.vehicle", "all_detectors.size_noise.car", "type", ""):
        assert place_of(key, types, detectors) is None


def test_among_many_classes_a_misspelt_key_is_told_the_right_one():
    types = [f"kind {number}" for number in range(200)] + ["traffic light"]
    right = "detector.traffic light.size_noise.kind 150"
    with pytest.raises(ValueError, match=f"the nearest one is {right}"):
        Config({"types": types, "detector.trafic light.size_nois.kind 150": 0.2})
