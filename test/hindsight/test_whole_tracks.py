"""What `track --hindsight` makes of an object, which the online tracks cannot."""

import numpy as np
import pytest

from support.sketches import GROUND, IMAGE, PERSON_BOX, only, seconds, seen, tracked

HINDSIGHT = "--hindsight"
BYSTANDER = seen("car", seconds(0, 10), x=-30.0, y=40.0)  # keeps the scans coming


def noise(times, deviation=0.1, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, len(times))


def near(rows, *words):
    tracks = tracked(rows + BYSTANDER, *GROUND, *words)
    return only(tracks, tracks["y"] < 30)


def test_a_track_runs_from_its_first_weak_detection_to_its_last_through_its_gaps():
    whole = seconds(2, 8)
    times = whole[(whole < 4) | (whole >= 5)]
    scores = np.where(times < 2.5, 1.5, 9.0)
    rows = seen("car", times, x=5 * times + noise(times), y=noise(times, seed=1), score=scores)
    online, found = near(rows), near(rows, HINDSIGHT)
    assert online["time"][0] > 2 and online["time"][-1] > 8 and 4.9 not in online["time"]
    assert found["time"].tolist() == whole.tolist() and len(set(found["id"])) == 1
    assert np.abs(found["x"] - 5 * whole).max() < 0.25 and np.abs(found["vx"] - 5).max() < 0.6


@pytest.mark.parametrize("name", ["fused", "phd", "independent"])
@pytest.mark.thorough(after=1)
def test_pieces_are_joined_by_the_motion_on_both_sides(name):
    """Two cars cross while they are hidden for longer than any filter remembers."""
    times = np.r_[seconds(0, 3), seconds(6.5, 10)]
    rows = [
        row
        for side in (-1, 1)
        for row in seen("car", times, x=8 * times, y=side * 3 * (times - 5), yaw=side * 0.36)
    ]
    words = "--set", f"filter={name}"
    assert len(set(near(rows, *words)["id"])) == 4
    found = near(rows, *words, HINDSIGHT)
    assert len(set(found["id"])) == 2
    for label in set(found["id"]):
        one = only(found, found["id"] == label)
        assert one["time"].tolist() == seconds(0, 10).tolist()
        assert one["y"] == pytest.approx(np.sign(one["vy"][0]) * 3 * (one["time"] - 5), abs=0.3)


def test_a_newcomer_that_moves_otherwise_is_not_joined():
    before, after = seconds(0, 3), seconds(6.5, 10)
    rows = seen("car", before, x=8 * before, y=0.0)
    rows += seen("car", after, x=104 - 8 * after, y=0.0)
    assert len(set(near(rows, HINDSIGHT)["id"])) == 2


def test_what_never_proved_real_is_dropped():
    flash = seen("car", seconds(3, 3.2), x=10.0, y=5.0)
    times = seconds(0, 10)
    bush = seen("car", times, x=20.0, y=-5.0, score=np.where(abs(times - 5) < 0.25, 7.0, -1.0))
    assert len(set(near(flash + bush)["id"])) == 2
    assert not len(near(flash + bush, HINDSIGHT)["id"])


def test_an_object_has_one_type_one_size_and_one_front():
    times, early = seconds(0, 10), seconds(0, 1.5)
    later = times[len(early) :]
    rider = {"z": 0.9, "width": 0.6, "height": 1.7, "score": 7.0}
    rows = seen("pedestrian", early, rider, x=10 + 2 * early, y=0.0, length=0.8, yaw=np.pi)
    lengths = 1.75 + noise(later) + 3 * (later == 5)
    yaws = noise(later) + np.pi * (np.arange(len(later)) % 4 == 0)
    rows += seen("cyclist", later, rider, x=10 + 2 * later, y=0.0, length=lengths, yaw=yaws)
    assert set(near(rows)["type"]) == {"pedestrian", "cyclist"}
    found = near(rows, HINDSIGHT)
    assert found["time"].tolist() == times.tolist() and set(found["type"]) == {"cyclist"}
    (length,) = set(found["length"])
    assert length == pytest.approx(1.75, abs=0.05)
    assert np.abs(found["yaw"]).max() < 0.15


def test_a_car_stands_exactly_still_until_it_pulls_away_and_a_dawdler_does_not():
    times = seconds(0, 10)
    speeds = 2 * (times - 6).clip(0)
    rows = seen("car", times, x=10 + speeds**2 / 4 + noise(times), y=noise(times, seed=1))
    walker = {"z": 0.9, "length": 0.7, "width": 0.6, "height": 1.7, "yaw": 0.0, "score": 7.0}
    rows += seen("pedestrian", times, walker, x=10 + 0.4 * times + noise(times, 0.05), y=8.0)
    found = near(rows, HINDSIGHT)
    car, person = (only(found, found["type"] == name) for name in ("car", "pedestrian"))
    assert not car["vx"][times < 5.5].any() and np.abs(car["vx"] - speeds)[:-5].max() < 0.4
    assert person["vx"].mean() == pytest.approx(0.4, abs=0.05)


def test_a_box_that_shows_only_the_near_end_at_first_is_made_whole():
    times = seconds(0, 10)
    lengths = np.where(times < 2, 2.4, 4.4)
    found = near(seen("car", times, x=20 + lengths / 2, y=0.0, length=lengths), HINDSIGHT)
    assert found["length"] == pytest.approx(4.4, abs=0.1) and len(found["x"]) == len(times)
    assert found["x"] == pytest.approx(22.2, abs=0.1)


def test_a_hidden_box_moves_with_the_camera():
    times = seconds(0, 8)
    shake = np.random.default_rng(0).normal(0, 10, len(times)).cumsum()
    rows = [
        row
        for x in range(200, 1000, 150)
        for row in seen("person", times, PERSON_BOX, x=x + shake, y=300.0)
    ]
    shown = (times < 4) | (times >= 5.5)
    rows += seen("person", times[shown], PERSON_BOX, x=(500 + shake)[shown], y=600.0)
    found = tracked(rows, *IMAGE, HINDSIGHT)
    errors = only(found, found["y"] > 500)["x"] - 500 - shake
    straight = np.interp(times, times[shown], shake[shown]) - shake
    assert np.abs(errors).max() < np.abs(straight).max() / 3


@pytest.mark.parametrize("name", ["fused", "phd"])
def test_an_image_box_grows_as_its_object_nears(name):
    times = seconds(0, 5)
    heights = 300 / (5.5 - times) if name == "fused" else 100 * np.exp(times / 8)
    rows = seen("person", times, PERSON_BOX, x=300.0, y=300.0, length=0.4 * heights, width=heights)
    found = tracked(rows, *IMAGE, "--set", f"filter={name}", HINDSIGHT)
    assert found["width"][-40:] == pytest.approx(heights[-40:], rel=0.04)


def test_a_box_that_flickers_is_false_but_one_that_is_hidden_for_long_is_not():
    times = seconds(0, 6)
    rows = seen("person", times[::4], PERSON_BOX, x=200.0, y=300.0, score=0.65)
    rows += seen("person", times[abs(times - 3) > 1.2], PERSON_BOX, x=800.0, y=300.0)
    assert set(tracked(rows, *IMAGE)["x"].round()) == {200, 800}
    assert tracked(rows, *IMAGE, HINDSIGHT)["x"] == pytest.approx([800] * len(times))


def test_an_id_that_the_filter_gave_to_a_stranger_goes_back():
    """Someone steps out where a hidden walker is expected, and goes the other way."""
    times, later = np.r_[seconds(0, 2), seconds(4, 6)], seconds(3, 6)
    rows = seen("person", times, PERSON_BOX, x=300 + 50 * times, y=300.0)
    rows += seen("person", later, PERSON_BOX, x=450 - 50 * (later - 3), y=300.0)
    online, found = tracked(rows, *IMAGE), tracked(rows, *IMAGE, HINDSIGHT)
    assert only(online, online["id"] == 1)["x"][-1] < 350
    assert only(found, found["id"] == 1)["x"] == pytest.approx(300 + 50 * seconds(0, 6), abs=5)


@pytest.mark.thorough
def test_a_track_that_outlasts_many_windows_is_one_and_has_no_seams():
    times = seconds(0, 70)
    shown = times[times % 7 < 6.25]  # Some gap falls on every seam.
    angles, lengths = shown / 5, np.where(shown < 35, 3.9, 4.1)
    circle = {"x": 30 * np.sin(angles), "y": 30 - 30 * np.cos(angles), "yaw": angles}
    found = tracked(seen("car", shown, length=lengths, **circle), *GROUND, HINDSIGHT)
    assert found["time"].tolist() == times[times <= shown[-1]].tolist()
    assert set(found["id"]) == {1} and list(set(found["length"])) == pytest.approx([4.0], abs=0.02)
    assert np.hypot(np.diff(found["x"]), np.diff(found["y"])) == pytest.approx(0.6, abs=0.05)
    assert np.cos(found["yaw"] - found["time"] / 5).min() > 0.999
