"""Calibrated cameras with no other sensor, through the library."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Camera, Scan, Tracker
from ntype_phd_ros.core.errors import InputError
from support import crowd
from support.crowd import CAMERAS, PERIOD, boxes_of, camera_at, config_for, people_at, scan_of


def follow(cameras=CAMERAS, people=people_at, boxes=None, steps=30):
    """`boxes` takes a camera's name, the time and what it would report, and gives what it does."""
    tracker, random, history = Tracker(config_for(cameras)), np.random.default_rng(1), []
    for time in np.arange(steps) * PERIOD:
        found = {name: boxes_of(own, people(time), random) for name, own in cameras.items()}
        found = {name: boxes(name, time, own) if boxes else own for name, own in found.items()}
        history.append(tracker.update(time, [scan_of(n, cameras[n], found[n]) for n in cameras]))
    return history


def errors(history, people=people_at):
    rows = [(t.time, *row) for t in history for row in zip(t.ids, t.positions, strict=True)]
    assert len(rows) >= (len(history) - 4) * len(people(0))
    return crowd.errors_of(*zip(*rows, strict=True), people)


def test_each_person_gets_one_track_at_once_with_a_height_and_a_box_of_each_camera():
    history = follow()
    assert len(history[0]) == 4 and errors(history).mean() < 0.1
    last, truth = history[-1], people_at(history[-1].time)
    order = [np.hypot(*(last.positions[:, :2] - person[:2]).T).argmin() for person in truth]
    np.testing.assert_allclose(last.sizes[order, 2], crowd.HEIGHTS, atol=0.12)
    np.testing.assert_allclose(last.positions[:, 2], last.sizes[:, 2] / 2, atol=0.03)
    assert all(list(ids) == list(last.ids[order]) for ids in last.assignments)


def test_one_camera_places_people_by_the_ground_and_their_height():
    assert errors(follow({"b": CAMERAS["b"]})).mean() < 0.4


def test_rays_that_cross_where_nobody_stands_start_nothing():
    """The cameras are as high as heads, and the two false crossings are as far as the true ones."""
    cameras = {"a": camera_at(-6, -6, 1.7), "b": camera_at(6, -6, 1.7)}

    def pair(_):
        return np.array([(-0.7, 0, 1.7), (0.7, 0, 1.7)])

    assert errors(follow(cameras, pair, steps=10), pair).max() < 0.3


@pytest.mark.parametrize(("names", "since"), [("a", 0.0), ("abc", 2.0), ("abc", 0.0)])
def test_hidden_feet_do_not_push_people_away(names, since):
    def behind_a_counter(name, time, whole):
        is_hidden = name in names and time >= since
        return boxes_of(CAMERAS[name], people_at(time), shown=0.6) if is_hidden else whole

    assert errors(follow(boxes=behind_a_counter)).mean() < 0.15


@pytest.mark.parametrize("count", [1, 2])
def test_feet_that_the_image_cuts_off_do_not_either(count):
    near = [camera_at(-3, 0, 2.6, towards=(0, 0, 2.2)), camera_at(0, -3, 2.6, towards=(0, 0, 2.2))]

    def one(time):
        return np.array([(-0.6 + 0.2 * time, 0.2, 1.72)])

    for camera in near:
        ((_, y, _, height),) = boxes_of(camera, one(3.0))
        assert y + height / 2 == crowd.IMAGE[1]
    assert errors(follow(dict(zip("ab", near[:count], strict=False)), one), one).mean() < 0.4


def test_a_camera_that_is_turned_is_made_up_for():
    real, turn = CAMERAS["a"], Rotation.from_euler("xy", (1.5, 2.0), degrees=True).as_matrix()
    believed = Camera(crowd.K, crowd.IMAGE, real.position, real.rotation @ turn)

    def really(name, time, _):
        return boxes_of(CAMERAS[name], people_at(time))

    history = follow({**CAMERAS, "a": believed}, boxes=really)
    assert errors(history).mean() < 0.25
    assert all((ids > 0).all() for tracks in history[-5:] for ids in tracks.assignments)


def test_a_camera_that_sees_nothing_loses_nobody():
    history = follow(boxes=lambda name, _, boxes: boxes[:0] if name == "c" else boxes)
    assert errors(history).mean() < 0.15


def test_wild_boxes_and_empty_scans_are_harmless():
    wild = np.array([(640, 5, 40, 9), (640, 360, 1e5, 1e5), (-900, 9, 5, 5), (9, 9, 0, 0)], float)
    assert (
        errors(follow(boxes=lambda name, _, b: np.vstack([b, wild[: 4 * (name == "a")]]))).max()
        < 0.4
    )
    tracker = Tracker(config_for("a"))
    assert not tracker.update(0.0, [Scan("a", camera=CAMERAS["a"])])
    assert not tracker.update(0.2, [Scan("a", [(640, 360)], camera=CAMERAS["a"])])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"type.person.height": 0.0}, "type.person.height is not given"),
        ({"space": "image"}, "the cameras are calibrated"),
        ({"detector.b.camera_info": ""}, "detector.b has none"),
    ],
)
def test_a_config_that_gives_no_range_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        config_for("ab", **change)
