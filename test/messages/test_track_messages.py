"""Output messages: what rclpy reads from our bytes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from autoware_perception_msgs import msg as autoware
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from vision_msgs.msg import Detection2DArray, Detection3DArray
from visualization_msgs.msg import Marker, MarkerArray

from ntype_phd_ros import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages import layout
from ntype_phd_ros.formats.messages.definitions import LAYOUTS
from ntype_phd_ros.formats.messages.diagnostics import encode_diagnostics
from ntype_phd_ros.formats.messages.markers import TRAIL_POINTS, MarkerBuilder
from ntype_phd_ros.formats.messages.outputs import step_outputs
from ntype_phd_ros.formats.messages.tracked_objects import encode_objects
from ntype_phd_ros.formats.messages.tracks import encode_states, encode_tracks
from ntype_phd_ros.pipeline.report import DetectorReport, Report
from support.wire import STAMP_NS, TYPES, some_step

CONFIG = Config(types=TYPES, publish_objects=True, publish_people=True, publish_obstacle_array=True)
NAMES = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9)


def xyz(point):
    return [point.x, point.y, point.z]


def yaw(pose):
    return 2 * math.atan2(pose.orientation.z, pose.orientation.w)


@given(st.integers(0, 4), NAMES, st.lists(NAMES, min_size=1, max_size=4, unique=True))
def test_tracks_hold_the_types_likeliest_first_with_pose_and_covariance(count, frame, names):
    step = some_step(count, frame=frame, type_names=names)
    tracks = step.tracks
    message = deserialize_message(encode_tracks(step, False), Detection3DArray)
    stamp = message.header.stamp
    assert (stamp.sec * 10**9 + stamp.nanosec, message.header.frame_id) == (STAMP_NS, frame)
    assert [item.id for item in message.detections] == [str(label) for label in tracks.ids]
    for row, item in enumerate(message.detections):
        assert item.header == message.header
        assert [(r.hypothesis.score, r.hypothesis.class_id) for r in item.results] == sorted(
            zip(tracks.type_probabilities[row], names, strict=True), reverse=True
        )
        assert xyz(item.bbox.center.position) == tracks.positions[row].tolist()
        assert xyz(item.bbox.size) == tracks.sizes[row].tolist()
        assert yaw(item.bbox.center) == pytest.approx(tracks.yaws[row])
        for result in item.results:
            assert result.pose.pose == item.bbox.center
            covariance = result.pose.covariance.reshape(6, 6)
            np.testing.assert_array_equal(covariance[:2, :2], tracks.covariances[row, :2, :2])


def test_image_tracks_carry_their_box_and_no_impossible_type():
    step = some_step(1, type_probabilities=[[0, 1, 0]], positions=[[9, 8, 0]], sizes=[[3, 4, 0]])
    (item,) = deserialize_message(encode_tracks(step, True), Detection2DArray).detections
    box = item.bbox
    assert [box.center.position.x, box.center.position.y, box.size_x, box.size_y] == [9, 8, 3, 4]
    assert [result.hypothesis.class_id for result in item.results] == ["pedestrian"]


@pytest.mark.parametrize("count", [0, 3])
def test_states_can_be_read_by_their_declared_fields(count):
    step = some_step(count)
    tracks = step.tracks
    tracks.positions[:] += 5e6
    cloud = deserialize_message(encode_states(step), PointCloud2)
    codes = {PointField.FLOAT64: "<f8", PointField.UINT32: "<u4"}
    point = {field.name: (codes[field.datatype], field.offset) for field in cloud.fields}
    points = np.frombuffer(bytes(cloud.data), np.dtype(point))
    assert (cloud.height, cloud.width, cloud.point_step) == (1, count, points.itemsize)
    assert (cloud.row_step, cloud.is_dense, cloud.is_bigendian) == (len(cloud.data), True, False)
    assert list(point) == ["x", "y", "z", "vx", "vy", "id", "type", "existence"]
    kinds = [TYPES.index(name) for name in tracks.types]
    expected = [tracks.positions, tracks.velocities, tracks.ids, kinds, tracks.existence]
    assert [list(row) for row in points.tolist()] == np.column_stack(expected).tolist()


def tracked(step, config=CONFIG, key=b""):
    return deserialize_message(encode_objects(step, config, key), autoware.TrackedObjects).objects


def test_autoware_twist_is_in_the_frame_of_the_object_and_pose_in_the_fixed_frame():
    covariances = [np.diag([1.0, 2.0, 3.0, 4.0])]
    step = some_step(1, yaws=[math.pi / 2], velocities=[[-1, 10]], covariances=covariances)
    (item,) = tracked(step)
    twist, pose = item.kinematics.twist_with_covariance, item.kinematics.pose_with_covariance
    assert xyz(twist.twist.linear) == pytest.approx([10, 1, 0])
    assert twist.covariance[[0, 7]] == pytest.approx([4, 3])
    assert pose.covariance[[0, 7]].tolist() == [1, 2]
    assert xyz(pose.pose.position) == step.tracks.positions[0].tolist()
    assert item.kinematics.orientation_availability == item.kinematics.SIGN_UNKNOWN
    assert item.shape.type == autoware.Shape.BOUNDING_BOX
    assert xyz(item.shape.dimensions) == step.tracks.sizes[0].tolist()
    assert item.existence_probability == pytest.approx(step.tracks.existence[0])


def test_autoware_gets_a_small_cylinder_with_no_heading_for_a_point():
    (item,) = tracked(some_step(1, yaws=[0], sizes=[[0, 0, 0]]))
    assert item.kinematics.orientation_availability == item.kinematics.UNAVAILABLE
    assert (item.shape.type, xyz(item.shape.dimensions)) == (autoware.Shape.CYLINDER, [0.1] * 3)


def test_autoware_labels_go_by_name_or_by_setting_and_add_up():
    names = ["Van", "car", "cyclist", "forklift", "cone"]
    config = Config({"types": names, "type.forklift.autoware_label": "truck"})
    step = some_step(1, type_names=names, type_probabilities=[np.array([5, 4, 12, 8, 3]) / 32])
    label = autoware.ObjectClassification
    assert [(c.label, 32 * c.probability) for c in tracked(step, config)[0].classification] == [
        (label.BICYCLE, 12),
        (label.CAR, 9),
        (label.TRUCK, 8),
        (label.UNKNOWN, 3),
    ]


def test_uuids_last_for_a_run_and_end_with_the_id():
    def uuids(seed, key):
        return [bytes(item.object_id.uuid) for item in tracked(some_step(3, seed), key=key)]

    assert uuids(0, b"a") == uuids(1, b"a")
    assert len({uuid[:2] for uuid in uuids(0, b"a") + uuids(0, b"b")}) == 6
    assert [int.from_bytes(uuid[8:], "big") for uuid in uuids(0, b"a")] == [7, 14, 21]


def drawn(builder, step, action=Marker.ADD):
    markers = deserialize_message(builder.encode(step), MarkerArray).markers
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    return {(marker.ns, marker.id): marker for marker in markers if marker.action == action}


def test_markers_show_box_label_velocity_and_covariance():
    covariance = np.eye(4)
    covariance[:2, :2] = [[2.5, 1.5], [1.5, 2.5]]  # deviations 2 and 1, turned by 45 degrees
    step = some_step(1, velocities=[[0, -3]], covariances=[covariance])
    markers = {ns: marker for (ns, _), marker in drawn(MarkerBuilder(), step).items()}
    box, label, arrow, ellipse, trail = markers.values()
    assert [marker.type for marker in markers.values()] == [
        *(Marker.CUBE, Marker.TEXT_VIEW_FACING, Marker.ARROW, Marker.CYLINDER, Marker.LINE_STRIP)
    ]
    assert xyz(box.pose.position) == xyz(trail.points[-1]) == step.tracks.positions[0].tolist()
    assert xyz(box.scale) == step.tracks.sizes[0].tolist()
    assert label.text == f"{step.tracks.types[0]}#7"
    assert label.pose.position.z > box.pose.position.z + box.scale.z / 2
    assert (arrow.scale.x, yaw(arrow.pose)) == pytest.approx((3, -math.pi / 2))
    width = 2 * math.sqrt(-2 * math.log(0.05))
    assert (ellipse.scale.x, ellipse.scale.y) == pytest.approx((2 * width, width), rel=1e-4)
    assert yaw(ellipse.pose) == pytest.approx(math.pi / 4)
    assert all(marker.header.frame_id == "odom" and marker.color.a for marker in markers.values())


def test_markers_of_points_at_rest_are_visible_and_coloured_by_type():
    still = {"sizes": np.zeros((3, 3)), "velocities": np.zeros((3, 2))}
    markers = drawn(MarkerBuilder(24.0), some_step(3, type_probabilities=np.eye(3), **still))
    assert xyz(markers["boxes", 7].scale) == [24.0] * 3
    assert all(min(xyz(marker.scale)) > 0 for marker in markers.values())
    assert len({repr(markers["labels", label].color) for label in (7, 14, 21)}) == 3


@pytest.mark.parametrize("width", [1, 1920])
def test_labels_and_lines_are_in_proportion_to_their_boxes(width):
    step = some_step(1, sizes=[[0.04 * width, 0.1 * width, 0]])
    markers = drawn(MarkerBuilder(24.0), step)
    assert markers["labels", 7].scale.z == pytest.approx(0.02 * width)
    assert markers["trails", 7].scale.x < 0.005 * width


@pytest.mark.parametrize(("rate", "seconds"), [(100.0, 1), (10.0, 1), (2.0, 1.5), (0.01, 300)])
def test_markers_outlast_a_lost_message_but_not_the_node(rate, seconds):
    markers = deserialize_message(MarkerBuilder().encode(some_step(2), rate), MarkerArray).markers
    lifetimes = [m.lifetime.sec + m.lifetime.nanosec / 1e9 for m in markers if m.action == m.ADD]
    assert lifetimes == [seconds] * 10 and not any(marker.frame_locked for marker in markers)


def test_markers_are_deleted_once_when_their_track_ends():
    builder = MarkerBuilder()
    assert drawn(builder, some_step(0), Marker.DELETEALL)
    before = drawn(builder, some_step(2))
    deleted = drawn(builder, some_step(1), Marker.DELETE)
    assert set(deleted) == {key for key in before if key[1] == 14}
    assert not drawn(builder, some_step(1), Marker.DELETE)


def test_a_trail_gains_a_point_for_each_new_stamp_up_to_a_limit():
    builder = MarkerBuilder()
    for x in range(TRAIL_POINTS + 5):
        for _ in range(2):
            markers = drawn(builder, some_step(1, stamp_ns=x, positions=[[x, 0, 0]]))
    assert [point.x for point in markers["trails", 7].points] == list(range(5, TRAIL_POINTS + 5))


def statuses(car=None, **changes):
    healthy = DetectorReport("bus", "/b", True, 10.0, 0.02, 9, 8, 70, {"late scans": 1}, ())
    detectors = (replace(healthy, name="car", topic="/c", **(car or {})), healthy)
    report = replace(Report(detectors, 8, 0.0005, 0.002, 3, 0, 0, {}, ()), **changes)
    return deserialize_message(encode_diagnostics(report, "tracker", 1), DiagnosticArray).status


def test_diagnostics_are_ok_in_spite_of_old_drops():
    tracker, car, _ = found = statuses()
    assert [status.level for status in found] == [DiagnosticStatus.OK] * 3
    assert car.name == "tracker: detector car"
    values = {pair.key: pair.value for pair in [*tracker.values, *car.values]}
    keys = ["rate (Hz)", "delay (ms)", "dropped: late scans", "step time (ms)"]
    assert [float(values[key]) for key in keys] == [10, 20, 1, 0.5]


def test_diagnostics_name_a_dead_detector_and_warn_of_recent_problems():
    tracker, car, bus = statuses(car={"alive": False})
    assert (tracker.level, tracker.message) == (DiagnosticStatus.WARN, "dead detectors: car")
    assert (car.level, bus.level) == (DiagnosticStatus.ERROR, DiagnosticStatus.OK)
    assert "/c" in car.message
    tracker, car, _ = statuses(car={"problems": ("late", "NaN")}, problems=("overload",))
    assert (tracker.level, tracker.message) == (DiagnosticStatus.WARN, "overload")
    assert (car.level, car.message) == (DiagnosticStatus.WARN, "late; NaN")


@pytest.mark.parametrize("type_name", LAYOUTS)
def test_the_installed_messages_have_the_layouts_that_we_know(type_name):
    assert layout.has_known_layout(layout.message_class(type_name))


@pytest.mark.parametrize("frame", ["", "a", "map_5", "a_long_one"])
def test_every_output_has_the_size_and_values_of_the_same_rclpy_object(frame):
    for output in step_outputs(CONFIG):
        installed = layout.message_class(output.type_name)
        wire = output.encode(some_step(2, frame=frame), CONFIG)
        message = deserialize_message(wire, installed)
        assert layout.publishable(installed)(wire) == wire
        assert layout.as_object(installed, wire) == message
        assert 0 <= len(serialize_message(message)) - len(wire) < 4


def test_a_layout_that_differs_deep_inside_goes_through_rclpy_objects(monkeypatch):
    wire = encode_tracks(some_step(1, type_probabilities=[[1, 0, 0]]), False)
    # As if the installed message had renamed the field that the codec knows as `name`.
    monkeypatch.setitem(LAYOUTS, "vision_msgs/ObjectHypothesis", "string name, float64 score")
    assert not layout.has_known_layout(Detection3DArray)
    (item,) = layout.publishable(Detection3DArray)(wire).detections
    hypothesis = item.results[0].hypothesis
    assert (item.id, hypothesis.class_id, hypothesis.score) == ("7", "", 1.0)


def test_a_missing_message_package_is_named():
    with pytest.raises(InputError, match="install the ROS package sonar_msgs"):
        layout.message_class("sonar_msgs/msg/Echoes")


def test_the_lifetime_of_the_published_markers_follows_the_rate():
    slow = CONFIG.replace(rate=0.1)
    (output,) = (each for each in step_outputs(slow) if each.name == "markers")
    markers = deserialize_message(output.encode(some_step(1), slow), MarkerArray).markers
    assert {marker.lifetime.sec for marker in markers if marker.action == Marker.ADD} == {30}
