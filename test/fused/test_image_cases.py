"""What image detectors really send, with the `camera` config. Each seed draws its own geometry."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker

CAMERA = Config.load("camera")
pytestmark = pytest.mark.parametrize("seed", range(3))


def follow(seed, boxes_at, seconds, rate=10, noise=0.015, unit=(1, 1), **changes):
    """Return each frame's tracks. `boxes_at(time)` gives class, x, y, width, height and a score."""
    random, tracker, history = np.random.default_rng(seed), Tracker(CAMERA.replace(changes)), []
    for time in np.arange(round(seconds * rate)) / rate:
        boxes, scans = boxes_at(time), []
        for kind in CAMERA.detectors:
            own = np.reshape([(*box[1:], 0.85)[:5] for box in boxes if box[0] == kind], (-1, 5))
            seen = own[:, :4] + noise * random.normal(size=(len(own), 4)) * own[:, [2, 3, 2, 3]]
            seen *= np.tile(unit, 2)
            sizes = np.column_stack([seen[:, 2:], np.zeros(len(own))])
            scans.append(Scan(kind, seen[:, :2], sizes=sizes, scores=own[:, 4]))
        history.append(tracker.update(time, scans))
    return history


def all_ids(history):
    return {label for tracks in history for label in tracks.ids.tolist()}


def id_at(tracks, x, y):
    return tracks.ids[np.hypot(*(tracks.positions[:, :2] - (x, y)).T).argmin()]


def draw(seed, *ranges):
    return np.random.default_rng(1000 + seed).uniform(*np.transpose(ranges))


def test_a_hidden_parked_car_comes_back_with_its_id(seed):
    x, width, gap = draw(seed, (300, 900), (60, 400), (2.5, 5.5))

    def scene(time):
        car = [] if 4 <= time < 4 + gap else [("car", x, 400, width, 0.55 * width)]
        return [("person", 60 + 5 * time, 100, 30, 80), *car]

    history = follow(seed, scene, 11, forget_time=6)
    assert len(history[-1]) == len(all_ids(history)) == 2
    assert {len(tracks) for tracks in history[40:60]} == {1}
    assert len(all_ids(follow(seed, scene, 11, forget_time=2))) == 3
    assert len(follow(seed, scene, 5, coast_time=2.0)[-1]) == 2


def test_a_half_seen_car_is_one_track(seed):
    width, least, often = draw(seed, (80, 500), (0.4, 0.6), (0.3, 0.6))
    random, side = np.random.default_rng(seed), (-1) ** seed

    def scene(time):
        share = random.uniform(least, 0.8) if time > 2 and random.random() < often else 1.0
        return [("car", 600 + side * (1 - share) * width / 2, 400, share * width, 0.55 * width)]

    history = follow(seed, scene, 20)
    assert {len(tracks) for tracks in history} == {1}
    assert len(all_ids(history)) == 1


def test_six_people_keep_their_ids_when_the_camera_swings(seed):
    width, swing, spacing, tilt = draw(seed, (25, 90), (1.1, 2.5), (1.8, 3.2), (-0.2, 0.2))
    across, down = np.random.default_rng(seed).normal(0, 0.2 * width, (2, 6))

    def scene(time):
        shift = (-1) ** seed * swing * width * np.clip(round(10 * time) - 30, 0, 5)
        places = zip(spacing * width * np.arange(6) + across + shift, down, strict=True)
        return [("person", x, 400 + y + tilt * shift, width, 2.5 * width) for x, y in places]

    history = follow(seed, scene, 5, noise=0.025)
    assert len(all_ids(history)) == 6
    orders = {tuple(id_at(tracks, *box[1:3]) for box in scene(tracks.time)) for tracks in history}
    assert [len(set(order)) for order in orders] == [6]


def test_an_oncoming_car_keeps_its_id_and_its_size(seed):
    first, seconds, aside = draw(seed, (15, 50), (2.5, 4), (-2.5, 2.5))
    last_time = (round(10 * seconds) - 1) / 10

    def scene(time):
        width = first / (1 - 8 / 9 * time / last_time)
        return [("car", 620 + aside * width, 180 + 0.4 * width, width, 0.75 * width)]

    history = follow(seed, scene, seconds)
    assert [len(tracks) for tracks in history] == [1] * len(history)
    assert len(all_ids(history)) == 1
    assert history[-1].sizes[0, 0] == pytest.approx(9 * first, rel=0.07)


def test_a_class_that_flips_in_runs_is_one_track(seed):
    width, wider, speed = draw(seed, (80, 400), (1.1, 1.25), (-0.8, 0.8))
    is_flipped = (np.random.default_rng(seed).random(120) < 0.15).cumsum() % 2

    def scene(time):
        kind, share = ("bicycle", wider) if is_flipped[round(10 * time)] else ("car", 1.0)
        return [(kind, (speed * time + share / 2) * width, 400, share * width, 0.55 * width)]

    history = follow(seed, scene, 12)
    assert {len(tracks) for tracks in history} == {1}
    assert len(all_ids(history)) == 1


@pytest.mark.parametrize("unit", [(1 / 1920, 1 / 1080), (1 / 3, 1 / 3), (2, 2)])
def test_the_unit_of_length_changes_nothing(seed, unit):
    speeds = draw(seed, *[(-200, 200)] * 3)

    def scene(time):
        return [("person", 500 + 300 * k + v * time, 540, 115, 270) for k, v in enumerate(speeds)]

    in_pixels, scaled = (follow(seed, scene, 1, rate=30, unit=u) for u in ((1, 1), unit))
    assert len(scaled[-1]) == len(all_ids(scaled)) == 3
    for one, other in zip(in_pixels, scaled, strict=True):
        np.testing.assert_array_equal(one.ids, other.ids)
        np.testing.assert_allclose(one.positions[:, :2] * unit, other.positions[:, :2], rtol=1e-6)


@pytest.mark.parametrize("rate", [5, 30, 120])
def test_two_people_who_overlap_are_still_two(seed, rate):
    apart, speed = draw(seed, (0.25, 0.5), (-1.5, 1.5))

    def scene(time):
        x = 500 + 60 * speed * time
        return [("person", x, 400, 60, 150), ("person", x + 60 * apart, 396, 58, 146, 0.8)]

    history = follow(seed, scene, 3, rate)
    assert {len(tracks) for tracks in history} == {2}
    assert len(all_ids(history)) == 2


def test_people_who_cross_keep_their_ids(seed):
    speed, smaller = draw(seed, (50, 200), (0.8, 0.95))

    def scene(time):
        near, far = speed * (time - 2), speed * (2 - time)
        behind = [("person", far, 390, 60 * smaller, 150 * smaller)] * int(abs(near - far) > 30)
        return [("person", near, 400, 60, 150), *behind]

    history = follow(seed, scene, 4)
    assert len(all_ids(history)) == 2
    assert id_at(history[0], -2 * speed, 400) == id_at(history[-1], 2 * speed, 400)


def test_a_rider_and_the_bicycle_are_two_objects(seed):
    speed, length = draw(seed, (-150, 150), (60, 170))

    def scene(time):
        return [("person", speed * time, 380, 65, 160), ("bicycle", speed * time, 440, length, 100)]

    history = follow(seed, scene, 5)
    assert {tuple(sorted(tracks.types)) for tracks in history[3:]} == {("bicycle", "person")}
    assert len(all_ids(history)) == 2


def test_a_fast_rider_does_not_take_the_bicycles_box_for_its_own(seed):
    (speed,) = draw(seed, (220, 280))

    def scene(time):
        bicycle = [("bicycle", 100 * time, 400 + speed * time, 70, 90)] * bool(time > 1)
        return [("person", 100 * time, 380 + speed * time, 65, 160), *bicycle]

    history = follow(seed, scene, 4, rate=5)
    assert {tuple(sorted(tracks.types)) for tracks in history[8:]} == {("bicycle", "person")}


def test_one_box_under_two_classes_is_one_object(seed):
    (x,) = draw(seed, (100, 900))
    history = follow(seed, lambda t: [("car", x, 400, 90, 70), ("bicycle", x, 400, 90, 70, 0.7)], 3)
    assert {len(tracks) for tracks in history} == {1}


@pytest.mark.parametrize("is_hidden", [False, True])
def test_traffic_that_pulls_away_does_not_pass_for_the_cameras_motion(seed, is_hidden):
    (acceleration,) = draw(seed, (30, 70))  # 1.3 to 3 m/s², for cars of 4.5 m

    def scene(time):
        moved = acceleration / 2 * max(time - 2, 0) ** 2
        parked = [] if is_hidden and 2 <= time < 4.5 else [("car", 300, 200, 100, 40)]
        return [*parked, *(("car", 160 * k + moved, 400, 100, 40) for k in range(5))]

    history = follow(seed, scene, 5)
    assert len(all_ids(history)) == 6
    still = follow(seed, scene, 5, camera_shake=0)
    np.testing.assert_allclose(
        history[-1].velocities, still[-1].velocities, atol=0.4 * acceleration
    )


def test_a_weak_box_continues_a_track_but_starts_none(seed):
    (weak,) = draw(seed, (0.15, 0.3))

    def scene(time):
        fading = weak if 1 <= time < 1.4 else 0.9
        return [
            ("person", 200 + 80 * time, 400, 60, 150, fading),
            ("person", 900, 400, 60, 150, weak),
        ]

    history = follow(seed, scene, 3)
    assert [len(tracks) for tracks in history] == [1] * 30
    assert len(all_ids(history)) == 1


def test_objects_seen_from_above_may_move_up_and_down(seed):
    (speed,) = draw(seed, (2, 4))  # of their own lengths in a second
    lanes = ((100, 1), (160, -1), (400, 1))
    history = follow(seed, lambda t: [("car", x, 45 * s * speed * t, 20, 45) for x, s in lanes], 3)
    assert len(history[-1]) == len(all_ids(history)) == 3
