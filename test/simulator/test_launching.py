import ast
import os
from pathlib import Path

import pytest
import yaml

from ntype_phd_ros import Config
from ntype_phd_ros.nodes import launching
from ntype_phd_ros.simulation.street_sensors import FIXED_FRAME, VEHICLE_FRAME

ROOT = Path(__file__).resolve().parents[2]


def defaults(name):
    """A launch file's arguments, read from its text. A required one has None."""
    tree = ast.parse((ROOT / "launch" / f"{name}.launch.py").read_text())
    return {
        call.args[0].value: {k.arg: k.value.value for k in call.keywords}.get("default_value")
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "DeclareLaunchArgument"
    }


def plan(name, **given):
    assert given.keys() <= defaults(name).keys()
    nodes = getattr(launching, name)({**defaults(name), **given}, ROOT)
    return {node.executable: node for node in nodes}


def test_the_default_simulation():
    nodes = plan("quad_sim")
    assert list(nodes) == ["tracker_node", "simulator_node"]
    simulator = nodes["simulator_node"]
    assert simulator.parameters == {"confusion": 0.6, "seed": 0, "speed": 1.0, "trackers": 1}
    assert simulator.ends_launch
    assert nodes["tracker_node"].parameters["filter"] == "phd"


def test_the_trackers_model_follows_the_simulated_confusion():
    nodes = plan("quad_sim", confusion="0.3", filter="independent", seed="7", speed="20")
    assert nodes["simulator_node"].parameters == {
        "confusion": 0.3,
        "seed": 7,
        "speed": 20.0,
        "trackers": 1,
    }
    parameters = dict(nodes["tracker_node"].parameters)
    assert parameters.pop("use_sim_time") is True
    config = Config(parameters)
    assert config.filter == "independent"
    assert config.detector["type2"].detection_probability["type1"] == 0.3


def test_rviz_outlives_the_simulator_and_shows_both_nodes():
    nodes = plan("quad_sim", rviz="True")
    assert not nodes["simulator_node"].ends_launch
    assert nodes["rviz2"].ends_launch
    view = yaml.safe_load(Path(nodes["rviz2"].arguments[1]).read_text())["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == nodes["tracker_node"].parameters["frame"]
    assert {shown["Topic"]["Value"] for shown in view["Displays"] if "Topic" in shown} == {
        "/ntype_phd_simulator/markers",
        "/ntype_phd_tracker/markers",
    }


@pytest.mark.parametrize(("camera", "infos"), [("true", 1), ("false", 0)])
def test_the_street_is_tracked_with_its_camera_or_without(camera, infos):
    nodes = plan("street_sim", camera=camera, seed="4")
    assert list(nodes) == ["tracker_node", "street_node"]
    assert nodes["street_node"].parameters == {"seed": 4, "speed": 1.0, "trackers": 1}
    parameters = dict(nodes["tracker_node"].parameters)
    assert parameters.pop("use_sim_time") is True
    assert len(Config(parameters).camera_info_topics) == infos


def test_rviz_follows_the_vehicle_down_the_street():
    nodes = plan("street_sim", rviz="true")
    view = yaml.safe_load(Path(nodes["rviz2"].arguments[1]).read_text())["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == Config.load("street").frame == FIXED_FRAME
    assert view["Views"]["Current"]["Target Frame"] == VEHICLE_FRAME
    assert {(shown["Class"], shown["Topic"]["Value"]) for shown in view["Displays"]} == {
        ("rviz_default_plugins/MarkerArray", "/ntype_phd_simulator/markers"),
        ("rviz_default_plugins/MarkerArray", "/ntype_phd_tracker/markers"),
    }


@pytest.mark.parametrize("name", ["quad_sim", "street_sim"])
def test_ros2_run_finds_each_node_that_is_launched(name):
    for executable in plan(name):
        assert f'"{executable} = ' in (ROOT / "setup.py").read_text()
        forwarder = ROOT / "resource" / "libexec" / executable
        assert os.access(forwarder, os.X_OK) and f"/bin/{executable}" in forwarder.read_text()


def test_the_tracker_takes_a_shipped_name_or_a_relative_file(tmp_path, monkeypatch):
    shipped = plan("tracker", config="kitti")["tracker_node"]
    assert shipped.config.name == "kitti.yaml"
    assert shipped.parameters == {}
    assert not shipped.ends_launch
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_bytes(shipped.config.read_bytes())
    own = plan("tracker", config="mine.yaml", use_sim_time="true")["tracker_node"]
    assert (own.config, own.parameters) == (tmp_path / "mine.yaml", {"use_sim_time": True})


def test_the_tracker_and_its_rviz_share_a_namespace_a_frame_and_a_clock():
    assert list(plan("tracker", config="kitti")) == ["tracker_node"]
    given = {"config": "autoware", "namespace": "fleet/one/", "use_sim_time": "true"}
    nodes = plan("tracker", **given, rviz="true").values()
    assert [(n.namespace, n.parameters, n.ends_launch) for n in nodes] == [
        ("fleet/one", {"use_sim_time": True}, False)
    ] * 2
    _, path, *frame = list(nodes)[1].arguments
    assert frame == ["-f", "map"]
    shown = yaml.safe_load(Path(path).read_text())["Visualization Manager"]["Displays"]
    assert [each["Topic"]["Value"] for each in shown[1:]] == ["ntype_phd_tracker/markers"]


def test_a_config_that_names_the_tracker_counts_in_any_namespace(tmp_path):
    config = tmp_path / "named.yaml"
    config.write_text(
        "ntype_phd_tracker: {ros__parameters: {types: [car], use_sim_time: true}}\n"
        "other: {ros__parameters: {rate: 3.0}}"
    )
    tracker, rviz = plan("tracker", config=str(config), namespace="/one", rviz="true").values()
    assert tracker.parameters == {"types": ["car"], "use_sim_time": True}
    assert rviz.parameters == {"use_sim_time": True}


def test_autoware_gets_objects_where_its_prediction_reads_them():
    node = plan("autoware")["tracker_node"]
    assert (node.config.name, node.ends_launch) == ("autoware.yaml", False)
    assert node.remappings == (("~/objects", "/perception/object_recognition/tracking/objects"),)
    other = plan("autoware", input_objects="/in", output_objects="/out")["tracker_node"]
    config = Config.load(other.config).replace(other.parameters)
    assert {detector.topic for detector in config.detector.values()} == {"/in"}
    assert other.remappings == (("~/objects", "/out"),)


def test_replay_puts_only_the_tracker_on_bag_time(tmp_path):
    nodes = plan("replay", bag=str(tmp_path), config="kitti", rate="2", loop="true")
    assert nodes["tracker_node"].parameters == {"use_sim_time": True}
    assert nodes["replay_node"].parameters == {"bag": str(tmp_path), "rate": 2.0, "loop": True}


def test_replay_starts_a_tracker_that_would_wait_for_a_lifecycle_manager(tmp_path):
    config = tmp_path / "managed.yaml"
    config.write_text("/**:\n  ros__parameters:\n    types: [car]\n    autostart: false\n")
    nodes = plan("replay", bag=str(tmp_path), config=str(config))
    assert nodes["tracker_node"].parameters["autostart"] is True


@pytest.mark.parametrize(
    ("name", "given", "complaint"),
    [
        ("quad_sim", {"confusion": "60%"}, "confusion is '60%', but must be a number from 0 to 1"),
        ("quad_sim", {"filter": "kalman"}, "filter is 'kalman', but must be one of"),
        ("quad_sim", {"speed": "0"}, "speed is '0'"),
        ("quad_sim", {"seed": "1.5"}, "seed is '1.5', but must be a whole number"),
        ("quad_sim", {"rviz": "please"}, "rviz is 'please', but must be true or false"),
        ("street_sim", {"camera": "front"}, "camera is 'front', but must be true or false"),
        ("street_sim", {"seed": "-1"}, "seed is '-1'"),
        ("tracker", {"config": "gone.yaml"}, "gone.yaml is neither a file nor a shipped config"),
        ("tracker", {"config": "kitti", "namespace": "robot-1"}, "namespace is 'robot-1'"),
        ("tracker", {"config": "kitti", "namespace": "a//b"}, "namespace is 'a//b'"),
        ("tracker", {"config": "camera", "rviz": "true"}, "the tracks are in an image"),
        ("replay", {"bag": "gone", "config": "kitti"}, "gone does not exist"),
        ("replay", {"bag": ".", "config": "kitti", "rate": "-1"}, "rate is '-1'"),
    ],
)
def test_a_bad_argument_is_named_before_anything_starts(name, given, complaint):
    with pytest.raises(ValueError, match=complaint):
        plan(name, **given)
