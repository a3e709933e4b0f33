"""Boxes that move further than a gate expects, and the overdone form of each cure.

Each seed draws its own geometry.
"""

import numpy as np
import pytest

from ntype_phd_ros import BoxTracker
from ntype_phd_ros.cli import main
from support.footage import assert_one_id_each, corners, filmed, ids_after_init, ids_by_owner, write
from support.sketches import track

pytestmark = [pytest.mark.parametrize("seed", range(3)), pytest.mark.usefixtures("in_tmp_path")]


def ball(random, owner=0, start=30.0, way=1):
    """Return a function of time, for a ball that is thrown and bounces."""
    side, across, up, gravity, kept = random.uniform(
        [12, 250, 300, 1100, 0.65], [24, 550, 700, 2000, 0.9]
    )
    y, vy, heights = 420.0, -up, []
    for _ in range(900):
        heights.append(y)
        vy = -kept * vy if y > 660 and vy > 0 else vy + gravity / 300
        y += vy / 300
    return lambda t: (owner, start + way * across * t, heights[round(300 * t)], side, side)


def test_a_thrown_ball_is_followed_through_its_bounces(random):
    thrown = ball(random)
    frames = filmed(random, lambda time: [thrown(time)], 2.7, 30, noise=0.04)
    assert_one_id_each(ids_after_init(frames, 30))


def test_two_balls_that_pass_are_two(random):
    one, other = ball(random), ball(random, 1, start=1200.0, way=-1)
    frames = filmed(random, lambda time: [one(time), other(time)], 2.7, 30, noise=0.04)
    assert_one_id_each(ids_after_init(frames, 30))


def test_a_ball_that_is_caught_does_not_become_the_next_one(random):
    first, second = ball(random), ball(random, 1)
    frames = filmed(random, lambda t: [first(t) if t < 1.5 else second(t - 1.5)], 3, 30)
    assert_one_id_each(ids_after_init(frames, 30))


def row_of_people(random, count=5):
    across = (np.arange(count) - count // 2) * random.uniform(80, 120) + random.uniform(-80, 80)
    return np.column_stack([across + random.normal(0, 10, count), random.uniform(-10, 70, count)])


@pytest.mark.parametrize("rate", [5, 30])
def test_five_people_are_followed_through_a_zoom(random, rate):
    places, seconds = row_of_people(random), random.uniform(0.8, 1.3)

    def scene(time):
        zoom = 1 + np.clip((time - 2) / seconds, 0, 1) - np.clip((time - 4) / seconds, 0, 1)
        return [(k, *(640, 360) + zoom * xy, 33 * zoom, 87 * zoom) for k, xy in enumerate(places)]

    assert_one_id_each(ids_by_owner(filmed(random, scene, 6, rate), rate))


def test_two_who_rush_at_the_camera_are_no_zoom(random):
    """The third stands hidden meanwhile, and must still be where it was."""
    places = row_of_people(random, 6)

    def scene(time):
        near = 1 / (1 - 0.12 * time)
        zooms = [near, 1, 1, near, 1, 1]
        return [
            (k, *(640, 360) + zoom * xy, 33 * zoom, 87 * zoom)
            for k, (xy, zoom) in enumerate(zip(places, zooms, strict=True))
            if k != 5 or not 2 < time < 4
        ]

    assert_one_id_each(ids_by_owner(filmed(random, scene, 4.8, 5, seen=1), 5))


def belt(random):
    """Return a speed, and a function of time for loaves that the image's edges cut off."""
    speed, height, spacing = random.uniform([180, 70, 1.3], [300, 110, 1.7])
    across = 400 + 240 * (np.arange(18) % 3) + random.normal(0, 8, 18)
    along = random.normal(0, 6, 18) - height * (0.5 + spacing * (np.arange(18) // 3))
    missed_from = np.where(random.random(18) < 0.4, random.uniform(180, 300, 18), np.inf)

    def scene(time):
        for k, y in enumerate(along + speed * time):
            top, bottom = max(y - height / 2, 0), min(y + height / 2, 720)
            if bottom - top > 20 and not 0 < y - missed_from[k] < speed:
                yield k, across[k], (top + bottom) / 2, 170, bottom - top

    return speed, scene


def test_each_loaf_on_a_belt_has_one_id(random):
    _, scene = belt(random)
    assert_one_id_each(ids_after_init(filmed(random, scene, 8, 10, seen=1), 10), 0.8)


def test_loaves_have_the_belts_velocity(random):
    (speed, scene), tracker = belt(random), BoxTracker(10)
    for frame in filmed(random, scene, 3.5, 10):
        tracker.update(corners(frame), frame[:, 5])
    assert np.median(tracker.tracks.velocities[:, 1]) == pytest.approx(speed, rel=0.1)


def test_hindsight_keeps_the_loaves_whole_and_moving(random):
    speed, scene = belt(random)
    write(filmed(random, scene, 6, 10, seen=1), 10)
    assert main(["init", "in.csv", "--out", "init.yaml"]) == 0
    tracks = track("in.csv", "--config", "init.yaml", "--hindsight")
    assert len(set(tracks["id"])) == 18
    assert np.median(tracks["vy"]) == pytest.approx(speed, rel=0.1)


def test_what_stands_beside_the_belt_does_not_go_with_it(random):
    _, loaves = belt(random)
    frames = filmed(random, lambda t: [*loaves(t), (99, 120, 300, 170, 90)], 6, 10, seen=1)
    assert_one_id_each(ids_by_owner(frames, 10), 0.8)


def test_a_second_person_who_steps_out_near_a_hidden_one_is_another(random):
    speed, apart = random.uniform([60, 2.5], [120, 3.5])

    def scene(time):
        walker = [(0, 200 + speed * time, 400, 50, 130)] * (not 2 < time < 3)
        return walker + [(1, 200 + 2 * speed - 50 * apart, 380, 44, 110)] * bool(time > 2.2)

    assert_one_id_each(ids_by_owner(filmed(random, scene, 5, 10), 10), 0.8)
