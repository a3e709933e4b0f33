"""The tracker's ROS parameters, through its services."""

import math
import signal

import pytest
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter

from benchmarks.live.rig import TRACKER
from ntype_phd_ros import Config
from ntype_phd_ros.core.settings.resolve import leaves
from ntype_phd_ros.formats.configs.file import is_ros_parameter, write_config
from support.live import Scene, get_parameters, places
from support.ros import RosGraph

AS_TYPED = """\ufeff# As people write it.
ntype_phd_tracker:
  ros__parameters:
    types: [car, bike]
    rate: 10
    max_components: 500.0
    confusion: 2e-1
    all_types: {birth_weight: 3e-6, process_noise: "2"}
    all_detectors.measurement_noise: 1
    detector:
      car: {classes: [0, 2], min_score: -.inf, use_covariance: yes, reliability: RELIABLE}
      bike: {classes: [], detection_probability: 0.7}
/some_other_node:
  ros__parameters:
    types: [not, ours]
"""


def all_values(ros):
    names = ros.call(ListParameters, f"{TRACKER}/list_parameters").result.names
    return dict(zip(names, get_parameters(ros, names), strict=True))


def ours(values):
    return {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in values.items()
        if not is_ros_parameter(key)
    }


@pytest.mark.thorough
def test_a_file_means_the_same_as_to_the_command_and_so_does_a_dump(ros, tmp_path):
    typed, dumped = tmp_path / "typed.yaml", tmp_path / "dumped.yaml"
    typed.write_text(AS_TYPED, encoding="utf-8")
    expected = {key: value for key, _, value in leaves(Config.load(typed))}
    assert expected["type.car.birth_weight"] == 3e-6

    process = ros.start("tracker_node", config=typed)
    values = all_values(ros)
    assert ours(values) == expected
    assert {key: type(value) for key, value in ours(values).items()} == {
        key: type(value) for key, value in expected.items()
    }
    assert process.stop(signal.SIGTERM) == 0
    assert "Traceback" not in process.output()

    write_config(dumped, values, {}, "")
    with RosGraph() as other:
        other.start("tracker_node", config=dumped)
        assert ours(all_values(other)) == expected


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("{types: [car], latancy: 0.2}", ["latancy", "nearest one is latency"]),
        ("{types: [car], confusion: 7}", ["confusion is 7", "from 0 to 1"]),
        ("{types: [car], detector.car.topic: my car}", ["detector.car.topic", "'my car'"]),
        ("{types: [car], use_sim_time: 1}", ["use_sim_time", "BOOL"]),
        ("{types: [car, 0]}", ["ROS cannot start", "bad.yaml"]),
        (None, ["/ntype_phd_tracker has no parameters", "--params-file"]),
    ],
)
@pytest.mark.thorough(after=2)
def test_a_bad_config_ends_with_one_message(ros, tmp_path, body, words):
    path = tmp_path / "bad.yaml"
    path.write_text(f"/**:\n  ros__parameters: {body}\n")
    process = ros.start("tracker_node", config=body and path)
    assert ros.wait_for_exit(process) == 2
    said = process.output()
    assert "Traceback" not in said
    assert said.count("error: ") == 1
    assert all(word in said.partition("error: ")[2] for word in words), said


@pytest.fixture(scope="module")
def scene():
    with RosGraph() as ros:
        yield Scene(ros, {"detector.bike.min_score": 0.1})


def test_descriptors_come_from_the_declarations(scene):
    declared = {key: declaration for key, declaration, _ in leaves(Config(types=["car", "bike"]))}
    names = [*declared, "all_detectors.min_score"]
    request = DescribeParameters.Request(names=names)
    answer = scene.graph.call(DescribeParameters, f"{TRACKER}/describe_parameters", request)
    described = dict(zip(names, answer.descriptors, strict=True))
    for key, declaration in declared.items():
        assert declaration.help in described[key].description
        assert described[key].read_only != declaration.tunable
    (limits,) = described["confusion"].floating_point_range
    assert (limits.from_value, limits.to_value) == (0.0, 1.0)
    assert described["max_components"].integer_range[0].from_value == 1
    assert "fused" in described["filter"].additional_constraints
    assert described["detector.car.classes"].type == ParameterType.PARAMETER_STRING_ARRAY
    assert described["all_detectors.min_score"].type == ParameterType.PARAMETER_DOUBLE


def test_numbers_are_taken_however_they_are_typed(scene):
    assert scene.set(sensor_timeout=10, prune_threshold="3e-6", max_components=900.0).successful
    values = scene.get("sensor_timeout", "prune_threshold", "max_components")
    assert [repr(value) for value in values] == ["10.0", "3e-06", "900"]


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("confusion", 1.5, "confusion is 1.5, but must be a number from 0 to 1"),
        ("confusion", math.nan, "confusion is nan"),
        ("confusion", "much", "confusion is 'much'"),
        ("confusion", None, "confusion is"),
        ("confusion", [0.1, 0.2], "confusion is [0.1, 0.2]"),
        ("rate", 20.0, "rate cannot change"),
        ("all_detectors.topic", "other", "topic cannot change"),
        ("types", ["car", "bike", "bus"], "types cannot change"),
        ("confusoin", 0.1, "the nearest one is confusion"),
        ("use_sim_time", "no", "type"),
        ("qos_overrides./tf.subscription.depth", 5, "qos_overrides"),
    ],
)
def test_a_bad_value_is_refused_and_nothing_changes(scene, name, value, reason):
    before = all_values(scene.graph)
    result = scene.set(coast_time=0.77, **{name: value})
    assert not result.successful
    assert reason in result.reason
    assert all_values(scene.graph) == before
    assert scene.get("all_types.survival") == [0.99]


def test_a_fixed_parameter_may_be_set_to_what_it_is(scene):
    """`ros2 param load` sends the whole file."""
    values = {"rate": 10, "types": ["car", "bike"], "label_gate": 12.0, "use_sim_time": True}
    parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
    request = SetParameters.Request(parameters=parameters)
    results = scene.graph.call(SetParameters, f"{TRACKER}/set_parameters", request).results
    assert [result.successful for result in results] == [True] * 4
    assert scene.get("label_gate") == [12.0]


def test_shorthands_reach_every_value_that_is_not_set_by_name(scene):
    assert scene.set(confusion=0.02, detector__car__measurement_noise=0.15).successful
    assert scene.get(
        "detector.car.detection_probability.bike",
        "detector.car.detection_probability.car",
        "detector.car.measurement_noise.bike",
        "detector.car.measurement_noise",
        "detector.bike.measurement_noise",
    ) == [0.02, 0.9, 0.15, 0.15, 0.1]


def test_a_new_value_acts_at_once_and_keeps_the_other_tracks(scene):
    both = scene.step([(10, 0)], [(0, 20)], count=6)
    assert places(both) == [("bike", 0, 20), ("car", 10, 0)]
    assert scene.set(all_detectors__min_score=0.95).successful
    assert scene.get("detector.car.min_score", "detector.bike.min_score") == [0.95, 0.1]
    left = scene.step([(10, 0)], [(0, 20)], count=15)
    assert places(left) == [("bike", 0, 20)]
    assert set(left) < set(both)


MANY = {
    "types": ["car", "bike", *(f"class {number}" for number in range(78))],
    "all_detectors.topic": "detections",
    "all_detectors.size_noise": 0.2,
    "all_detectors.size_noise.bike": 0.3,
    "detector.car.size_noise": 0.4,
    "detector.car.classes": ["car", "2"],
    "detector.car.detection_probability": 0.7,
    "detector.car.detection_probability.class 5": 0.2,
}


@pytest.fixture(scope="module")
def many():
    with RosGraph() as ros:
        yield Scene(ros, MANY)


def test_with_many_classes_an_unlisted_key_is_read_described_and_set(many):
    key = "detector.class 7.detection_probability.class 70"
    assert key not in all_values(many.graph)
    assert many.get(key, "type.bike.survival", "detector.bike.classes") == [0.0, 0.99, []]
    request = DescribeParameters.Request(names=[key, "detector.bike.topic"])
    answer = many.graph.call(DescribeParameters, f"{TRACKER}/describe_parameters", request)
    assert [descriptor.read_only for descriptor in answer.descriptors] == [False, True]

    assert many.set(**{key: 0.25}, confusion=0.01).successful
    assert many.get(key, "detector.bike.detection_probability.car") == [0.25, 0.01]
    assert all_values(many.graph)[key] == 0.25
    assert many.set(detector__bike__classes=[], detector__bike__queue_depth=50).successful
    assert "cannot change" in many.set(detector__bike__topic="other").reason
    misspelt = many.set(**{"detector.clas 7.detection_probability.class 70": 0.1})
    assert f"the nearest one is {key}" in misspelt.reason


def test_with_many_classes_a_dump_is_short_and_gives_the_config_back(many):
    changes = {"detector.bike.score_slope": 2.0, "all_detectors.size_noise": 0.25}
    assert many.set(**changes).successful
    assert many.set(**{"detector.bike.score_slope.car": 3.0}).successful
    dump = ours(all_values(many.graph))
    assert len(dump) < 500
    # `ros2 param dump` nests the keys, so none may be both a value and a group.
    assert not dump.keys() & {key.rpartition(".")[0] for key in dump}
    tables = (".size_noise.", ".score_slope.", "detector.car.", "detector.class 7.")
    expected = {k: v for k, _, v in leaves(Config(dump)) if any(table in k for table in tables)}
    expected = dict(list(expected.items())[::7])
    assert ours(dict(zip(expected, many.get(*expected), strict=True))) == expected
    again = Config(dump).detector
    assert again["car"].detection_probability["car"] == 0.7
    assert [again[name].size_noise["bike"] for name in ("car", "bike")] == [0.4, 0.3]
    assert [again["bike"].score_slope[kind] for kind in ("car", "bike")] == [3.0, 2.0]


@pytest.mark.thorough
def test_a_detector_and_a_region_are_left_out_while_the_node_runs(ros):
    scene, seen = Scene(ros), {"cars": [(0, 0), (20, 0)], "bikes": [(0, 20)]}
    assert len(scene.step(count=5, **seen)) == 3
    region = ["10,-5 30,-5 30,5 10,5"]
    assert scene.set(detector__bike__enabled=False, detector__car__ignore_regions=region).successful
    assert places(scene.step(count=15, **seen)) == [("car", 0, 0)]
    assert "three or more corners" in scene.set(detector__car__ignore_regions=["0,0"]).reason
    assert scene.set(detector__bike__enabled=True, detector__car__ignore_regions=[]).successful
    assert len(scene.step(count=8, **seen)) == 3
