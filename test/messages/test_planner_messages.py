"""`~/people`, `~/obstacle_array` and the yaw rate, and the bags that hold them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from autoware_perception_msgs.msg import TrackedObjects
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from nav2_dynamic_msgs.msg import ObstacleArray
from people_msgs.msg import People
from rclpy.serialization import deserialize_message

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.writer import BagWriter, TrackRecorder
from ntype_phd_ros.formats.messages.outputs import step_outputs
from ntype_phd_ros.formats.messages.planners import encode_obstacle_array, encode_people
from ntype_phd_ros.formats.messages.tracked_objects import encode_objects
from support.wire import STAMP_NS, TYPES, some_step

CONFIG = Config(types=TYPES, publish_people=True, publish_obstacle_array=True)


def xyz(point):
    return [point.x, point.y, point.z]


def having(step, **columns):
    columns = {name: np.array(values, dtype=float) for name, values in columns.items()}
    return replace(step, tracks=replace(step.tracks, **columns))


def read_bag(path):
    found = {}
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            found.setdefault(channel.topic.rpartition("/")[2], []).append(message)
    return found


def test_people_are_only_people_and_their_third_velocity_is_a_yaw_rate():
    step = some_step(3, type_probabilities=[[0.6, 0.4, 0], [0.2, 0.8, 0], [0, 0, 1]])
    step = having(step, climb_rates=[5, 5, 5])
    (person,) = deserialize_message(encode_people(step, CONFIG), People).people
    assert (person.name, xyz(person.position)) == ("14", step.tracks.positions[1].tolist())
    assert xyz(person.velocity) == [*step.tracks.velocities[1], 0]
    assert person.reliability == pytest.approx(0.8 * step.tracks.existence[1])

    riders_too = CONFIG.replace({"type.cyclist.autoware_label": "pedestrian"})
    turning = having(step, yaw_rates=[0, 0, 0.3])
    people = deserialize_message(encode_people(turning, riders_too), People).people
    assert [(each.name, each.velocity.z) for each in people] == [("14", 0), ("21", 0.3)]


def test_a_config_with_no_person_is_told_how_to_name_one():
    warnings = []
    for names in (["car", "Person"], ["car", "0"]):
        step_outputs(Config(types=names, publish_people=True), warn=warnings.append)
    assert len(warnings) == 1 and "car, 0" in warnings[0] and "autoware_label" in warnings[0]


def test_the_obstacle_array_has_every_type_under_the_uuids_of_the_objects():
    step = having(some_step(3, type_probabilities=np.eye(3)), climb_rates=[1, 2, 3])
    tracks, config = step.tracks, CONFIG.replace(publish_objects=True)
    wire = {output.name: output.encode(step, config) for output in step_outputs(config)}
    obstacles = deserialize_message(wire["obstacle_array"], ObstacleArray).obstacles
    objects = deserialize_message(wire["objects"], TrackedObjects).objects
    assert [each.uuid for each in obstacles] == [each.object_id for each in objects]
    for row, each in enumerate(obstacles):
        assert each.score == pytest.approx(tracks.existence[row])
        assert xyz(each.position) == tracks.positions[row].tolist()
        assert xyz(each.velocity) == [*tracks.velocities[row], row + 1]
        assert xyz(each.size) == tracks.sizes[row].tolist()
        for sent, part in (
            (each.position_covariance, np.s_[:2]),
            (each.velocity_covariance, np.s_[2:]),
        ):
            assert (sent.reshape(3, 3) == np.pad(tracks.covariances[row, part, part], (0, 1))).all()


def test_a_standing_obstacle_is_sized_along_the_frame_and_none_is_a_point():
    columns = {"sizes": [(4, 2, 1), (0, 0, 0)], "yaws": [math.pi / 2, 0]}
    wire = encode_obstacle_array(some_step(2, velocities=np.zeros((2, 2)), **columns), CONFIG)
    parked, point = deserialize_message(wire, ObstacleArray).obstacles
    assert (xyz(parked.size), xyz(point.size)) == (pytest.approx([2, 4, 1]), [0.5] * 3)


def test_a_filter_with_no_yaw_rate_does_not_claim_that_nothing_turns():
    (item,) = deserialize_message(encode_objects(some_step(1), CONFIG), TrackedObjects).objects
    twist = item.kinematics.twist_with_covariance
    assert (twist.twist.angular.z, twist.covariance[35]) == (0, 1)


@pytest.mark.parametrize("key", ["publish_people", "publish_obstacle_array", "record_obstacles"])
def test_pixels_never_reach_a_planner(key):
    config = Config.load("camera")
    assert "obstacles" not in [output.name for output in step_outputs(config)]
    with pytest.raises(InputError, match=f"{key} is set, but the tracks are in an image"):
        step_outputs(config.replace({key: True}))


@pytest.mark.parametrize(
    ("config", "names"),
    [
        (CONFIG, ["obstacles", "people", "obstacle_array"]),
        (Config(types=TYPES, record_obstacles=True), ["obstacles"]),
        (Config(types=TYPES), []),
    ],
)
def test_a_bag_has_the_outputs_asked_for_except_while_blind(tmp_path, config, names):
    with BagWriter(tmp_path / "out.mcap") as bag:
        recorder = TrackRecorder(bag, config)
        recorder.add_step(some_step(2), STAMP_NS)
        recorder.add_step(replace(some_step(1), is_blind=True), STAMP_NS + 1)
    counts = {name: len(messages) for name, messages in read_bag(tmp_path / "out.mcap").items()}
    assert counts == {"tracks": 2, "states": 2, "markers": 2, **dict.fromkeys(names, 1)}


@pytest.mark.parametrize("words", [[], ["--hindsight"]])
def test_objects_have_the_yaw_rate_of_a_turning_car(tmp_path, words):
    random, lines = np.random.default_rng(0), ["time,detector,x,y,yaw,length,width,height"]
    for time in np.arange(50) / 10:
        yaw = 2.5 + 0.4 * time  # through the wrap at pi
        x, y, noise = random.normal((20 * math.sin(yaw), -20 * math.cos(yaw), 0), 0.02)
        lines.append(f"{time},car,{x},{y},{math.remainder(yaw + noise, math.tau)},4,2,1.5")
        lines.append(f"{time},person,{50 + time},0,0.1,0.6,0.6,1.8")
    (tmp_path / "in.csv").write_text("\n".join(lines))
    (tmp_path / "in.yaml").write_text(
        "/**: {ros__parameters: {filter: fused, types: [car, person], publish_objects: true, "
        "type: {car: {motion: drives, turn_noise: 0.1}}, all_detectors: {measurement_noise: 0.1}}}"
    )
    paths = [str(tmp_path / name) for name in ("in.csv", "in.yaml", "out.mcap")]
    assert main(["track", paths[0], "--config", paths[1], "--out", paths[2], *words]) == 0
    objects = read_bag(tmp_path / "out.mcap")["objects"][40].objects
    car, person = (
        each.kinematics.twist_with_covariance
        for each in sorted(objects, key=lambda each: each.classification[0].label)
    )
    assert car.twist.angular.z == pytest.approx(0.4, abs=0.08)
    assert 0 < car.covariance[35] < 0.25**2
    assert (person.twist.angular.z, person.covariance[35]) == (0, pytest.approx(0.3**2, rel=0.1))
