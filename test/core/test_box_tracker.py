"""`BoxTracker`, and the manual's recipes for it."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ntype_phd_ros import BoxTracker, Config, Scan, Tracker
from support.footage import corners, filmed

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "library.md"


class Tensor:
    """What the tracker needs of PyTorch's, which is too large to install for the tests."""

    def __init__(self, values, requires_grad=False, device="cpu"):
        self._values, self._requires_grad = np.array(values, np.float32), requires_grad
        self._device = device

    def detach(self):
        return Tensor(self._values, device=self._device)

    def __array__(self, dtype=None, copy=None):
        if self._requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        if self._device != "cpu":
            raise TypeError("can't convert cuda:0 device type tensor to numpy. Use Tensor.cpu()")
        return self._values


def walkers(frame):
    """Three boxes that go to the right."""
    return np.array([[0, 0, 40, 100], [200, 0, 240, 100], [400, 50, 520, 110]]) + (4 * frame, 0) * 2


def after(frames, classes=("person", "person", "car"), **settings):
    tracker = BoxTracker(settings=settings)
    for frame in range(frames):
        ids = tracker.update(walkers(frame), [0.9] * 3, classes)
    return tracker, ids.tolist()


def test_each_box_gets_its_id_in_any_order():
    (tracker, ids), order = after(5), [2, 0, 1]
    classes = np.array(["person", "person", "car"])
    again = tracker.update(walkers(5)[order], [0.9] * 3, classes[order])
    assert sorted(ids) == [1, 2, 3] and again.dtype == np.int64
    assert again.tolist() == [ids[row] for row in order]
    assert dict(zip(tracker.tracks.ids, tracker.tracks.types, strict=True)) == dict(
        zip(ids, classes, strict=True)
    )
    assert tracker.tracks.time == pytest.approx(5 / 30)


def test_it_gives_the_tracks_of_the_camera_config():
    random = np.random.default_rng(0)
    starts, speeds = random.uniform(0, 900, (8, 2)), random.normal(0, 40, (8, 2))
    frames = filmed(
        random, lambda t: [(0, *xy, 40, 100) for xy in starts + t * speeds], 3, 10, seen=0.8
    )
    boxes, tracker = BoxTracker(10), Tracker(Config.load("camera"))
    for number, frame in enumerate(frames):
        people = Scan("person", frame[:, 1:3], sizes=frame[:, 3:] * (1, 1, 0), scores=frame[:, 5])
        tracks = tracker.update(number / 10, [people, Scan("bicycle"), Scan("car")])
        boxes.update(corners(frame), frame[:, 5], ["person"] * len(frame))
    places = (np.sort(own.positions[:, 0]) for own in (tracks, boxes.tracks))
    np.testing.assert_allclose(*places, atol=0.5)
    assert len(tracks) > 4


@pytest.mark.parametrize(
    "form", [np.asarray, np.ndarray.tolist, Tensor, lambda a: Tensor(a, requires_grad=True)]
)
def test_arrays_lists_and_tensors_serve_alike(form):
    tracker = BoxTracker()
    for frame in range(4):
        given = walkers(frame), np.full(3, 0.9), np.array([0.0, 0.0, 2.0])
        ids = tracker.update(*map(form, given))
    assert ids.tolist() == after(4, [0, "0", 2])[1]
    assert sorted(tracker.tracks.types) == ["0", "0", "2"]


def test_scores_and_classes_may_be_left_out():
    tracker = BoxTracker()
    ids = [tracker.update(walkers(frame)) for frame in range(5)][-1]
    assert sorted(ids) == [1, 2, 3] and set(tracker.tracks.types) == {"object"}


@pytest.mark.parametrize("nothing", [[], np.empty((0, 4)), Tensor(np.empty((0, 4)))])
def test_an_empty_frame_is_normal(nothing):
    tracker = BoxTracker()
    assert tracker.tracks.types == []
    assert tracker.update(nothing, [], []).tolist() == tracker.tracks.types == []
    tracker, ids = after(10)
    assert tracker.update(nothing, [], []).shape == (0,)
    assert tracker.update(walkers(11), [0.9] * 3, ["person", "person", "car"]).tolist() == ids


def test_dropped_frames_are_told_by_the_timestamp():
    tracker, seen = BoxTracker(), set()
    for frame in [*range(10), 25, 26, 50]:
        seen.add(tuple(tracker.update(walkers(frame), [0.9] * 3, timestamp=1.7e9 + frame / 30)))
    assert seen == {(1, 2, 3)}
    tracker.update(walkers(51), [0.9] * 3)
    assert tracker.tracks.time == pytest.approx(1.7e9 + 51 / 30, abs=1e-4)


def test_a_new_class_leaves_the_tracks_as_they_are():
    tracker, ids = after(10)
    for frame in range(10, 20):
        boxes = np.vstack([walkers(frame), [700, 300, 760, 340]])
        found = tracker.update(boxes, [0.9] * 4, ["person", "person", "car", "=dog, big"])
        assert found[:3].tolist() == ids
    assert found[3] == 4 and tracker.tracks.types[3] == "=dog, big"


def test_a_class_that_flips_keeps_its_id():
    tracker, ids = after(10)
    for frame in range(10, 30):
        classes = ["person", "person", "truck" if frame % 4 else "car"]
        assert tracker.update(walkers(frame), [0.9] * 3, classes).tolist() == ids


def test_classes_that_have_gone_make_room_for_others():
    tracker = BoxTracker(rate=1)
    for frame in range(50):
        ids = tracker.update(
            [[0, 0, 9, 9], [frame * 50, 99, frame * 50 + 9, 108]], [0.9] * 2, [-1, frame]
        )
        assert ids[0] == 1 and tracker.tracks.types[0] == "-1"
    assert len(tracker.tracks.type_names) == 32 and "49" in tracker.tracks.type_names


def test_a_box_with_no_area_or_next_to_no_score_has_no_id():
    tracker, ids = after(5)
    boxes = np.vstack([walkers(5), [640, 0, 640, 50]])
    found = tracker.update(boxes, [0.9, 0.05, 0.9, 0.9], ["person", "person", "car", "car"])
    assert found.tolist() == [ids[0], -1, ids[2], -1]


BOX = [[0, 0, 9, 9]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 0, 9, 9], [0.9], ["new"]), r"shape \(4,\)"),
        (([[0, 0, 9, 9, 1]], [0.9], ["new"]), r"shape \(1, 5\)"),
        (([[0, 0, 9, 9], [1]], [0.9] * 2, ["new"] * 2), "xyxy must be an array"),
        ((None, None, None), "xyxy has shape"),
        (([[0, 0, np.nan, 9]], [0.9], ["new"]), r"xyxy\[0\].*finite"),
        (([*BOX, [50, 50, 9, 9]], [0.9] * 2, ["new"] * 2), r"xyxy\[1\].*not x, y, width"),
        ((Tensor(BOX, device="cuda"), [0.9], ["new"]), r"CPU tensor.*cpu\(\)"),
        ((BOX, [0.9, 0.8], ["new"]), "scores has shape"),
        ((BOX, [90], ["new"]), r"scores\[0\] is 90.*0 to 1"),
        ((BOX, [np.nan], ["new"]), r"scores\[0\]"),
        ((BOX, ["high"], ["new"]), "scores must be"),
        ((BOX, [0.9], "new"), "classes has shape"),
        ((BOX, [0.9], [0.9]), r"classes\[0\] is 0.9"),
        ((BOX, [0.9], [None]), r"classes\[0\]"),
        ((BOX, [0.9], [np.nan]), r"classes\[0\]"),
        ((BOX * 300, [0.9] * 300, list(range(300))), "are they ids"),
        ((BOX, [0.9], ["new"], 0.01), "before the last"),
        ((BOX, [0.9], ["new"], np.inf), "timestamp is inf"),
        ((BOX, [0.9], ["new"], "now"), "timestamp is 'now'"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(arguments, cause):
    (tracker, _), (untouched, _) = after(4), after(4)
    with pytest.raises(ValueError, match=cause):
        tracker.update(*arguments)
    for own in (tracker, untouched):
        own.update(walkers(4), [0.9] * 3, ["person", "person", "car"])
    assert tracker.tracks.type_names == untouched.tracks.type_names
    np.testing.assert_array_equal(tracker.tracks.covariances, untouched.tracks.covariances)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0,), "above 0"),
        ((np.nan,), "finite"),
        ((30, {"types": ["car"]}), "cannot hold types"),
        ((30, {"forget_tim": 3}), "forget_time"),
    ],
)
def test_bad_settings_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        BoxTracker(*arguments)


def test_settings_reach_the_filter():
    assert after(5, **{"all_detectors.min_score": 0.95})[1] == [-1] * 3


def recipe(word):
    (code,) = [c for c in re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.S) if word in c]
    return code


def test_the_recipe_for_ultralytics(capsys):
    def predict(*_, **__):
        for frame in range(3):
            boxes = SimpleNamespace(
                xyxy=Tensor(walkers(frame)), conf=Tensor([0.9] * 3), cls=Tensor([0, 0, 2])
            )
            yield SimpleNamespace(boxes=SimpleNamespace(cpu=lambda boxes=boxes: boxes))

    code = recipe("model.predict")
    exec(code, {"model": SimpleNamespace(predict=predict)})
    assert capsys.readouterr().out.splitlines() == ["[1 2 3]"] * 3


def test_the_recipe_for_supervision():
    sv = pytest.importorskip("supervision")

    def video():
        for frame in range(40):
            boxes = walkers(2 * frame)[: 3 * (frame != 7)].astype(float)
            scores, classes = np.full(len(boxes), 0.9), np.array([0, 0, 2])[: len(boxes)]
            yield np.zeros((480, 900, 3), np.uint8), sv.Detections(boxes, None, scores, classes)

    names = {"video": video()}
    exec(recipe("LineZone"), names)
    assert names["line"].in_count + names["line"].out_count == 2
    assert names["zone"].current_count == 1 and names["frame"].any()
