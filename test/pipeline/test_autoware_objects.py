"""From Autoware's detections to `~/objects`, with the shipped config, on a vehicle that turns."""

import cmath
import math

import numpy as np
import pytest
from autoware_perception_msgs.msg import TrackedObjects
from rclpy.serialization import deserialize_message

from ntype_phd_ros import Config
from ntype_phd_ros.core.settings.model import AUTOWARE_LABELS
from ntype_phd_ros.formats.messages.tracked_objects import encode_objects
from support import autoware
from support.autoware import (
    AVAILABLE,
    BOX,
    CYLINDER,
    POLYGON,
    SIGN_UNKNOWN,
    UNAVAILABLE,
    footprint_of,
    yaw_of,
)
from support.rig import Rig, assert_finite, ticks, turn

PLACE = 20 + 6j  # in the map; points are complex numbers here
WALL = np.array([0, 0.2 + 0.8j, 3.8 + 0.8j, 4]) * cmath.exp(0.7j) + PLACE


class Drive:
    def __init__(self, filter_name, values=None):
        self.config = Config.load("autoware").replace(values, filter=filter_name)
        self.rig = Rig(self.config)

    def play(self, scene, steps=15):
        """`scene(time)` makes objects with `seen` and `cluster`. Returns those of each step."""
        for time in ticks(steps):
            self.place, self.heading = 3 * time, 0.8 * time
            self.rig.transform(time, "map", "base_link", (self.place, 0, 0), turn(self.heading))
            autoware.send(self.rig, self.config.detector["car"].topic, time, scene(time))
        self.rig.finish()
        return [self.objects(step) for step in self.rig.steps]

    def objects(self, step):
        return deserialize_message(encode_objects(step, self.config), TrackedObjects).objects

    def local(self, points):
        points = (points - self.place) * cmath.exp(-1j * self.heading)
        return np.stack([np.real(points), np.imag(points)], axis=-1)

    def seen(self, label, place, yaw, availability, **more):
        return autoware.detected(label, self.local(place), yaw - self.heading, availability, **more)

    def cluster(self, corners, label="unknown"):
        """A polygon along the vehicle's axes, with its pose on a corner."""
        local = self.local(corners)
        outline = {"shape": POLYGON, "footprint": local - local[0], "size": (0, 0, 1)}
        return autoware.detected(label, local[0], **outline)


@pytest.fixture
def drive(filter_name):
    return Drive(filter_name)


def off(angle, expected, period=2 * math.pi):
    return abs(math.remainder(angle - expected, period))


def speed_of(item):
    return item.kinematics.twist_with_covariance.twist.linear.x


def test_every_label_comes_out_as_it_went_in():
    drive = Drive("fused")

    def size(label):
        kind = drive.config.type[label]
        return kind.length or 1, kind.width or 1, kind.height or 1

    def scene(_):
        return [
            drive.seen(label, PLACE + 15j * k, 0, SIGN_UNKNOWN, size=size(label))
            for k, label in enumerate(AUTOWARE_LABELS)
        ]

    found = sorted(drive.play(scene)[-1], key=lambda item: autoware.place_of(item).imag)
    assert [item.classification[0].label for item in found] == list(range(12))
    assert drive.rig.warnings == []


def test_a_box_with_no_heading_keeps_its_orientation(drive):
    bicycle = {"size": (1.8, 0.6, 1.5)}
    (item,) = drive.play(lambda _: [drive.seen("bicycle", PLACE, 1, UNAVAILABLE, **bicycle)])[-1]
    assert off(yaw_of(item), 1) < 0.02
    assert (item.shape.type, item.kinematics.orientation_availability) == (BOX, UNAVAILABLE)


def test_a_standing_polygon_keeps_its_place_and_does_not_turn_with_the_vehicle(drive):
    steps = drive.play(lambda _: [drive.cluster(WALL)])
    for (item,) in steps[5:]:
        assert item.shape.type == POLYGON
        assert item.kinematics.is_stationary
        np.testing.assert_allclose(footprint_of(item), WALL, atol=1e-4)
        assert off(yaw_of(item), 0.7) < 0.01
    tracks = drive.rig.steps[-1].tracks
    np.testing.assert_allclose(tracks.sizes[0], (4, 0.8, 1), rtol=0.05)
    assert complex(*tracks.positions[0, :2]) == pytest.approx(
        PLACE + (2 + 0.4j) * cmath.exp(0.7j), abs=0.01
    )


def test_a_polygon_is_carried_forward_with_its_track(drive):
    drive.play(lambda time: [drive.cluster(WALL + 2 * time)], 30)
    drive.rig.wait(3.1)
    (item,) = drive.objects(drive.rig.output())
    np.testing.assert_allclose(footprint_of(item), WALL + 2 * 3.1, atol=0.05)


def test_a_cylinder_stays_one_and_does_not_turn_with_the_vehicle(drive):
    person = {"shape": CYLINDER, "size": (0.7, 0, 1.7)}
    steps = drive.play(lambda _: [autoware.detected("pedestrian", drive.local(PLACE), **person)])
    (item,) = steps[-1]
    size = item.shape.dimensions
    assert (item.shape.type, yaw_of(item)) == (CYLINDER, 0)
    assert (size.x, size.y, size.z) == pytest.approx((0.7, 0.7, 1.7), rel=0.05)


def test_a_box_is_not_given_up_for_the_outline_of_a_cluster_on_it(drive):
    corners = PLACE + np.array([-2.2 - 0.9j, -2.2 + 0.9j, 2.2 + 0.9j, 2.2 - 0.9j])

    def scene(time):
        is_boxed = time <= 1 and round(10 * time) % 2 == 0
        return [
            drive.seen("car", PLACE, 0, AVAILABLE) if is_boxed else drive.cluster(corners, "car")
        ]

    shapes = [item.shape.type for (item,) in drive.play(scene, 20)[3:]]
    assert set(shapes[:10]) == {BOX}
    assert shapes[-1] == POLYGON


def test_a_coasting_track_does_not_take_its_neighbours_shape():
    drive = Drive("fused")

    def scene(time):
        bus = drive.seen("bus", PLACE, 0, AVAILABLE, size=(12, 2.6, 3.2))
        return [drive.cluster(WALL + 2.5j - 2), *[bus] * (time < 1.25)]

    found = {item.shape.type: item for item in drive.play(scene)[-1]}
    assert found.keys() == {BOX, POLYGON}
    assert found[POLYGON].kinematics.orientation_availability == UNAVAILABLE


@pytest.mark.parametrize("yaw", [0.0, 2.5])
@pytest.mark.parametrize("availability", [SIGN_UNKNOWN, AVAILABLE])
def test_a_parked_car_is_stationary_and_as_sure_of_its_front_as_its_detector(
    drive, yaw, availability
):
    noise = np.random.default_rng(0)
    steps = drive.play(
        lambda _: [drive.seen("car", PLACE + complex(*noise.normal(0, 0.03, 2)), yaw, availability)]
    )
    for (item,) in steps[7:]:
        assert item.kinematics.orientation_availability == availability
        assert off(yaw_of(item), yaw) < 0.02
        assert item.kinematics.is_stationary
        assert speed_of(item) == 0


def test_the_front_is_where_most_detections_point_though_the_first_did_not(drive):
    def scene(time):
        return [drive.seen("car", PLACE, 1 + math.pi * (time in (0, 0.1, 0.2, 0.9)), AVAILABLE)]

    (item,) = drive.play(scene)[-1]
    assert item.kinematics.orientation_availability == AVAILABLE
    assert off(yaw_of(item), 1) < 0.02


def test_a_detector_that_points_both_ways_gives_no_front(drive):
    steps = drive.play(lambda t: [drive.seen("car", PLACE, 1 + 10 * t * math.pi, AVAILABLE)], 20)
    assert steps[-1][0].kinematics.orientation_availability == SIGN_UNKNOWN


def test_a_car_may_reverse(drive):
    (item,) = drive.play(lambda time: [drive.seen("car", PLACE - 2 * time, 0, AVAILABLE)])[-1]
    assert item.kinematics.orientation_availability == AVAILABLE
    assert (yaw_of(item), speed_of(item)) == pytest.approx((0, -2), abs=0.2)
    assert not item.kinematics.is_stationary


def test_a_car_that_drove_fast_shows_its_front_and_keeps_it_when_it_stops(drive):
    def scene(time):
        braking = min(max(time - 1, 0), 3)
        travelled = 9 * (min(time, 1) + braking) - 1.5 * braking**2
        return [drive.seen("car", PLACE + travelled, math.pi, SIGN_UNKNOWN)]

    steps = drive.play(scene, 60)
    for (item,), stands in ((steps[10], False), (steps[-1], True)):
        assert item.kinematics.orientation_availability == AVAILABLE
        assert off(yaw_of(item), 0) < 0.02
        assert item.kinematics.is_stationary == stands


def test_a_slow_walker_is_not_stationary(drive):
    person = {"size": (0.7, 0.7, 1.7)}
    steps = drive.play(lambda t: [drive.seen("pedestrian", PLACE + 0.5 * t, 0, 0, **person)], 30)
    assert not any(item.kinematics.is_stationary for (item,) in steps[20:])


@pytest.mark.parametrize(("yaw", "expected"), [(0.0, UNAVAILABLE), (1.0, AVAILABLE)])
def test_a_box_of_vision_msgs_has_a_heading_unless_its_orientation_is_unset(new_rig, yaw, expected):
    rig = new_rig({"publish_objects": True})
    rig.transform(None, "odom", "lidar", rotation=turn(0.5))
    for time in ticks(6):
        rig.both(time, [(9, 0)], frame="lidar", box_orientations=turn(yaw))
    rig.finish()
    assert [item.availability for item in rig.steps[-1].appearances] == [expected]


@pytest.mark.parametrize(
    "corners",
    [
        [],
        [(1, 1)],
        [(0, 0), (1, 1)],
        [(0, 0)] * 3,
        [(0, 0), (1, math.nan), (2, 0)],
        [(0, 0), (1, 1e30), (2, 0)],
    ],
)
def test_a_footprint_that_is_no_polygon_still_gives_an_object(drive, corners):
    outline = {"shape": POLYGON, "footprint": corners, "size": (0, 0, 1)}
    (item,) = drive.play(lambda _: [drive.seen("unknown", PLACE, 0, 0, **outline)], 8)[-1]
    assert_finite(drive.rig.steps)
    assert item.shape.type != POLYGON
    assert 0 < item.shape.dimensions.x < 2
