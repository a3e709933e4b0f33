"""Message contents for the codec's tests and its fuzzer, and ways to compare decoded values."""

from dataclasses import fields

import numpy as np

from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.messages.rows import quaternions
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform
from ntype_phd_ros.pipeline.pipeline import Step

STAMP_NS = 1_700_000_000_123_456_789
TYPES = ("car", "pedestrian", "cyclist")


def some_detections(count, seed=0, stamp_ns=STAMP_NS, frame="lidar"):
    random = np.random.default_rng(seed)
    return DetectionMessage(
        stamp_ns=stamp_ns,
        frame=frame,
        class_ids=[("car", "pedestrian", "bicycle")[row % 3] for row in range(count)],
        scores=random.integers(1, 64, count) / 64,  # exact in Autoware's float32 too
        box_positions=random.normal(0, 30, (count, 3)),
        box_orientations=quaternions(random.uniform(-3, 3, count)),
        sizes=random.uniform(0.5, 5, (count, 3)),
        pose_positions=random.normal(0, 30, (count, 3)),
        covariances=random.uniform(0.1, 1, (count, 1, 1)) * np.eye(3),
    )


def some_transforms(count, stamp_ns=STAMP_NS):
    return [
        Transform(stamp_ns, "odom", "l" * (row + 1), (row, 2.0, 3.0), (0.0, 0.6, 0.0, 0.8))
        for row in range(count)
    ]


def some_step(count, seed=0, stamp_ns=STAMP_NS, frame="odom", type_names=TYPES, **changes):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(count, 4, 4))
    values = {
        "ids": np.arange(1, count + 1) * 7,
        "type_probabilities": random.dirichlet(np.ones(len(type_names)), count),
        "positions": random.normal(0, 30, (count, 3)),
        "velocities": random.normal(0, 5, (count, 2)),
        "covariances": roots @ roots.transpose(0, 2, 1),
        "sizes": random.uniform(0.5, 5, (count, 3)),
        "yaws": random.uniform(-3, 3, count),
        "existence": random.uniform(0.5, 1, count),
    }
    values.update({name: np.array(value, values[name].dtype) for name, value in changes.items()})
    return Step(stamp_ns, frame, Tracks(0.0, tuple(type_names), **values))


def assert_same_detections(actual, expected):
    for field in fields(DetectionMessage):
        ours, theirs = getattr(actual, field.name), getattr(expected, field.name)
        if isinstance(theirs, DetectionMessage):
            assert_same_detections(ours, theirs)
        else:
            np.testing.assert_array_equal(ours, theirs, err_msg=field.name)
