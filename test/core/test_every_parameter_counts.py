"""Every parameter that can be tuned changes the result of at least one of a few scenes."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.core.settings import DetectorSettings, Settings, TypeSettings
from ntype_phd_ros.core.settings.parameter import declarations
from support import two_sensors
from support.rig import Rig, bench_config

TUNABLE = {
    prefix + name: declared
    for prefix, group in (
        ("", Settings),
        ("all_types.", TypeSettings),
        ("all_detectors.", DetectorSettings),
    )
    for name, declared in declarations(group).items()
    if declared.tunable
}
GROUND = Config(
    filter="fused",
    types=["car", "bike"],
    confusion=0.3,
    existence_per_score=0.5,
    extraction_threshold=0.3,
    all_types={"motion": "drives", "speed": 4, "length": 3, "width": 1, "height": 1},
    all_detectors={"score_slope": 2, "noise_per_range": 0.01, "noise_per_score": -0.2},
).replace({"type.bike": {"speed": 2, "length": 2}, "all_detectors.typical_range": 20})
IMAGE = Config(filter="fused", types=["car", "bike"], all_detectors={"message": "Detection2DArray"})


def numbers(history):
    names = "ids", "type_probabilities", "positions", "covariances", "sizes", "yaws", "existence"
    return [getattr(tracks, name).tolist() for tracks in history for name in names]


def traffic(config):
    """Objects that have every column, overlap, come and go, and are confused."""
    random, tracker, history = np.random.default_rng(0), Tracker(config), []
    places = np.array([(20, 0, 0), (21, 1, 0), (9, 9, 1), (-20, 5, 0), (30, -9, 0), (5, -30, 0.0)])
    speeds = np.array([(2, 0), (2, 0), (0, 0), (5, 1), (-1, 0), (0, 0.0)])
    for step in range(25):
        places[:, :2] += speeds / 10
        scans = []
        for name, chance in (("car", 0.9), ("bike", 0.5)):
            is_seen = random.random(6) < chance
            is_seen[-1] &= not 5 < step < 15
            count = is_seen.sum()
            columns = {
                "sizes": random.uniform(0.9, 1.1, (count, 3)) * (3, 2, 1),
                "yaws": random.normal(0, 0.1, count),
                "scores": random.random(count),
                "velocities": speeds[is_seen] + random.normal(0, 0.2, (count, 2)),
                "covariances": [0.1 * np.eye(2)] * count,
            }
            noisy = places[is_seen] + random.normal(0, 0.1, (count, 3))
            scans.append(Scan(name, noisy, sensor_pose=(0, 0, 0), **columns))
        history.append(tracker.update(step / 10, scans))
    return numbers(history)


def a_sign_beside_a_walker(config):
    tracker, sizes = Tracker(config), [(40, 100, 0)] * 2
    scans = (Scan("car", [(k, 0), (500, 0)], sizes=sizes, scores=[0.9, 0.5]) for k in range(20))
    return numbers([tracker.update(k / 10, [scan]) for k, scan in enumerate(scans)])


def with_a_camera(config):
    tracker, objects = Tracker(config), two_sensors.OBJECTS
    pictures = two_sensors.camera_scans(objects[1:], two_sensors.camera_at())
    scans = two_sensors.lidar_scans(objects, score=1.0) + pictures
    return numbers([tracker.update(step / 10, scans) for step in range(5)])


def bad_timing(config):
    """A late detector, a late transform, silence, and a clock that goes back."""
    rig, outputs = Rig(config), []
    for step in range(40):
        time = step / 10 - 20 * (step > 30)
        rig.leap(time)
        rig.send("car", time, [(5 + time, 1)], frame="base" if step == 3 else "odom")
        if step < 12:
            rig.send("person", time - 0.2 * (step > 5), [(0, 9)], at=time + 0.05)
        outputs.append((len(rig.steps), (out := rig.output()) and out.stamp_ns))
    return outputs, numbers([step.tracks for step in rig.steps])


def points_of_two_sensors(config):
    tracker, history = Tracker(config), []
    for time in np.arange(15) / 10:
        scans = [Scan("car", [(time, 0), (time, 1)]), Scan("bike", [(time + 0.4, 0)])]
        history.append(tracker.update(time, scans))
    return numbers(history)


OVERLAPPING = Config(
    filter="fused",
    types=["car"],
    detectors=["car", "bike"],
    all_detectors={"type": "car", "lasting_error": 0.3},
)
SCENES = [
    (points_of_two_sensors, OVERLAPPING),
    (traffic, GROUND),
    (traffic, GROUND.replace(filter="phd")),
    (traffic, IMAGE),
    (a_sign_beside_a_walker, Config.load("camera")),
    (with_a_camera, two_sensors.CONFIG),
    (bad_timing, bench_config()),
]


@pytest.fixture(scope="module")
def as_given():
    return [scene(config) for scene, config in SCENES]


def other_values(declared):
    if isinstance(declared.default, bool):
        return [not declared.default]
    if isinstance(declared.default, tuple):
        return ["0,-9 99,-9 0,99"]
    kind = type(declared.default)
    return [kind(np.clip(value, declared.low, declared.high)) for value in (0.6, 0.02, 7)]


# These only shape a message, and are tested with it.
OF_MESSAGES = {"all_types.autoware_label", *(key for key in TUNABLE if key.startswith("obstacle_"))}


@pytest.mark.parametrize("key", sorted(TUNABLE.keys() - OF_MESSAGES))
@pytest.mark.thorough
def test_it_can_change_a_result(key, as_given):
    assert any(
        scene(config.replace({key: value})) != result
        for value in other_values(TUNABLE[key])
        for (scene, config), result in zip(SCENES, as_given, strict=True)
    )


@pytest.mark.parametrize(
    ("mark", "other"),
    [("Fused:", GROUND.replace(filter="phd")), ("PHD filters:", GROUND), ("Image:", GROUND)],
)
def test_a_key_marked_for_one_filter_or_space_does_nothing_in_another(mark, other):
    marked = {key: declared for key, declared in TUNABLE.items() if declared.help.startswith(mark)}
    assert marked
    changed = other.replace({key: other_values(declared)[0] for key, declared in marked.items()})
    assert traffic(changed) == traffic(other)


def test_a_scene_repeats_itself(as_given):
    assert [scene(config) for scene, config in SCENES] == as_given


def test_the_cameras_cue_counts_while_all_other_cues_are_at_their_defaults():
    config = two_sensors.CONFIG
    assert with_a_camera(config.replace(existence_per_camera=0)) != with_a_camera(config)
