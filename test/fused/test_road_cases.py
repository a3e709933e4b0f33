"""What lidar detectors really send, with the `kitti` config. Each seed draws its own geometry."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.csv.read import read_objects

KITTI = Config.load("kitti")
pytestmark = pytest.mark.parametrize("seed", range(3))


def follow(seed, boxes_at, seconds, rate=10, noise=0.04, config=KITTI, velocity=None):
    """Return each scan's tracks. `boxes_at(time)` gives the place, length, width and yaw of cars.

    Places are complex numbers. The whole scene is turned by a random angle, and turned back.
    """
    random, tracker, history = np.random.default_rng(seed), Tracker(config), []
    turn = np.exp(1j * random.uniform(-np.pi, np.pi))
    for time in np.arange(round(seconds * rate)) / rate:
        places, lengths, widths, yaws = np.reshape(boxes_at(time), (-1, 4)).T
        places = turn * places + noise * random.normal(size=(len(places), 2)) @ (1, 1j)
        car = Scan(
            "car",
            pairs(places),
            sizes=np.column_stack([lengths.real, widths.real, np.full(len(places), 1.6)]),
            yaws=yaws.real + np.angle(turn) + 0.02 * random.normal(size=len(places)),
            scores=np.full(len(places), 9.0),
            velocities=None if velocity is None else pairs(turn * np.array([velocity(time)])),
        )
        tracks = tracker.update(time, [car, Scan("pedestrian"), Scan("cyclist")])
        history.append(Seen(tracks, turn))
    return history


class Seen:
    def __init__(self, tracks, turn):
        self.time, self.ids, self.sizes = tracks.time, tracks.ids.tolist(), tracks.sizes
        self.places = tracks.positions[:, :2] @ (1, 1j) / turn
        self.velocities = tracks.velocities @ (1, 1j) / turn
        self.yaws = tracks.yaws - np.angle(turn)


def pairs(numbers):
    return np.column_stack([numbers.real, numbers.imag])


def all_ids(history):
    return {label for seen in history for label in seen.ids}


def draw(seed, *ranges):
    return np.random.default_rng(1000 + seed).uniform(*np.transpose(ranges))


def test_a_parked_bus_of_which_one_end_is_often_all_that_is_boxed(seed):
    length, least = draw(seed, (8, 14), (0.45, 0.7))
    random = np.random.default_rng(seed)

    def scene(time):
        seen = length * (random.uniform(least, 0.85) if time > 2 and random.random() < 0.4 else 1)
        return [(15 + seen / 2, seen, 2.5, 0)]

    history = follow(seed, scene, 15)
    assert len(all_ids(history)) == 1
    assert max(abs(seen.velocities).max() for seen in history[5:]) < 0.5
    np.testing.assert_allclose([seen.sizes[0, 0] for seen in history], length, rtol=0.07)


@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_lorry_that_often_comes_as_two_boxes(seed, from_the_start):
    length, speed = draw(seed, (9, 16), (1, 12))
    random = np.random.default_rng(seed)

    def scene(time):
        rear, cut = 10 + speed * time, length * random.uniform(0.3, 0.7)
        if random.random() < 0.4 if time > 1.5 else from_the_start and time < 0.25:
            return [
                (rear + cut / 2, cut, 2.5, 0),
                (rear + (length + cut) / 2, length - cut, 2.5, 0),
            ]
        return [(rear + length / 2, length, 2.5, 0)]

    history = follow(seed, scene, 10)[15 * from_the_start :]
    assert {len(seen.ids) for seen in history} == {1}
    assert len(all_ids(history)) == 1
    assert history[-1].velocities[0] == pytest.approx(speed, abs=0.6)


@pytest.mark.parametrize("rate", [2, 10])
def test_a_queue_of_cars_half_a_metre_apart(seed, rate):
    length, speed = draw(seed, (3.6, 5), (0, 2))
    random = np.random.default_rng(seed)

    def scene(time):
        cars = [(10 + k * (length + 0.5) + speed * time, length, 1.8, 0) for k in range(4)]
        return [car for car in cars if time < 1 or random.random() < 0.92]

    history = follow(seed, scene, 10, rate)
    assert len(all_ids(history)) == 4


def test_length_and_width_that_swap_with_a_quarter_turn(seed):
    length, speed = draw(seed, (3.6, 6), (0, 10))
    random = np.random.default_rng(seed)

    def scene(time):
        turned = 1.8, length, random.choice((-1, 1)) * np.pi / 2
        return [(10 + speed * time, *(turned if random.random() < 0.35 else (length, 1.8, 0)))]

    history = follow(seed, scene, 10)
    assert len(all_ids(history)) == 1
    np.testing.assert_allclose([s.sizes[0, :2] / (length, 1.8) for s in history], 1, atol=0.1)
    assert max(abs(np.sin(seen.yaws[0])) for seen in history) < 0.1


def test_a_row_of_parked_cars_whose_errors_drift(seed):
    noise, kept = draw(seed, (0.1, 0.16), (0.75, 0.9))
    random = np.random.default_rng(seed)
    errors = noise * random.normal(size=(10, 2)) @ (1, 1j)

    def scene(time):
        errors[:] = kept * errors + noise * (1 - kept**2) ** 0.5 * random.normal(size=(10, 2)) @ (
            1,
            1j,
        )
        return [(10 + 6 * (k // 2) + 4j * (-1) ** k + errors[k], 4.4, 1.8, 0) for k in range(10)]

    history = follow(seed, scene, 10, noise=0)
    assert len(all_ids(history)) == 10
    assert np.mean([abs(seen.velocities) > 0.5 for seen in history[10:]]) <= 0.01


@pytest.mark.parametrize("gear", [1, -1], ids=["forwards", "in reverse"])
def test_a_car_that_pulls_away(seed, gear):
    (acceleration,) = draw(seed, (1.5, 3))
    history = follow(
        seed, lambda t: [(10 + gear * acceleration / 2 * max(t - 8, 0) ** 2, 4.4, 1.8, 0)], 11
    )
    assert len(all_ids(history)) == 1
    assert not any(seen.velocities.any() for seen in history[20:80])
    lags = [seen.time - 8 - gear * seen.velocities[0].real / acceleration for seen in history[80:]]
    assert max(lags) <= 0.6 + 1e-6
    assert abs(np.sin(history[-1].yaws[0] / 2)) < 0.05


def test_a_measured_velocity_holds_from_the_first_row(seed):
    (speed,) = draw(seed, (15, 40))
    random = np.random.default_rng(seed)

    def measured(time):
        return -speed + 0.2 * random.normal(size=2) @ (1, 1j)

    history = follow(seed, lambda t: [(60 - speed * t, 4.4, 1.8, 0)], 2, 5, 0.3, velocity=measured)
    assert {tuple(seen.ids) for seen in history} == {(1,)}
    assert max(abs(seen.velocities[0] + speed) for seen in history) < 1.5


def test_a_car_on_a_roundabout_that_is_unseen_for_a_while(seed):
    radius, speed = draw(seed, (10, 25), (5, 8))
    turn_rate = (-1) ** seed * speed / radius

    def scene(time):
        yaw = turn_rate * time
        car = 30 - 1j * speed / turn_rate * np.exp(1j * yaw), 4.4, 1.8, yaw
        return [] if 5 <= time < 6.2 else [car]

    history = follow(seed, scene, 10)
    assert len(all_ids(history)) == 1
    errors = [
        np.angle(s.velocities[0] * np.exp(-1j * turn_rate * s.time)) for s in history if s.ids
    ]
    assert np.degrees(np.median(np.abs(errors))) < 2


def test_a_car_is_followed_though_its_yaw_is_always_wrong(seed):
    speed, yaw = draw(seed, (2, 15), (0.4, 1.57))
    history = follow(seed, lambda t: [(10 + speed * t, 4.4, 1.8, yaw)], 5)
    assert len(all_ids(history)) == 1
    assert history[-1].velocities[0] == pytest.approx(speed, abs=0.5)


def test_two_people_before_a_stereo_camera(seed, tmp_path, monkeypatch):
    noise, apart, far = draw(seed, (0.004, 0.008), (0.2, 0.4), (9, 13))
    random, lines = np.random.default_rng(seed), ["time,detector,x,y,score"]
    for time in np.arange(300) / 15:
        for share, bearing in ((time / 20, 0.0), (1 - time / 20, apart)):
            distance = 2 + (far - 2) * share
            distance += noise * distance**2 * random.normal()
            place = distance * np.exp(1j * (bearing + 0.3 * (seed - 1) + 0.004 * random.normal()))
            lines.append(f"{time:.4f},person,{place.real:.3f},{place.imag:.3f},0.8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("\n".join(lines))
    assert main(["init", "in.csv", "--out", "config.yaml"]) == 0
    assert main(["track", "in.csv", "--config", "config.yaml", "--out", "tracks.csv"]) == 0
    assert len(set(read_objects("tracks.csv").ids)) == 2
