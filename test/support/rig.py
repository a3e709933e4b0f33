"""A pipeline on a bench: a clock to move, messages to send, and all that came out."""

import math

import numpy as np

from ntype_phd_ros import Config
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform
from ntype_phd_ros.pipeline.pipeline import Pipeline

START = 1_700_000_000  # seconds since 1970, which a float cannot hold to the nanosecond
YEAR = 365 * 86400
LEVEL = (0.0, 0.0, 0.0, 1.0)
OPTICAL = (-0.5, 0.5, -0.5, 0.5)  # an optical frame in its camera's: z forward, x right, y down

BENCH = {
    "types": ["car", "person"],
    "confusion": 0.02,
    "all_types": {"birth_weight": 0.001, "birth_position_std": 1.0, "survival": 0.9},
    "all_detectors": {"measurement_noise": 0.2, "clutter_density": 1e-4},
    "detector": {"car": {"topic": "car"}, "person": {"topic": "person"}},
}


def bench_config(filter="phd", values=None, **more):
    return Config(BENCH, filter=filter).replace(values, **more)


def turn(yaw):
    return (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def message(stamp_ns, points=(), frame="odom", classes="", **fields):
    """Returns boxes at `points`. A field is one value for all, or one for each."""
    count = len(points)
    positions = np.zeros((count, 3))
    for row, point in zip(positions, points, strict=True):
        row[: len(point)] = point
    defaults = {
        "scores": 0.9,
        "box_orientations": LEVEL,
        "sizes": (4.0, 2.0, 1.5),
        "pose_positions": np.zeros(3),
        "covariances": np.zeros((3, 3)),
    }
    arrays = {
        name: np.broadcast_to(fields.pop(name, value), (count, *np.shape(value))).astype(float)
        for name, value in defaults.items()
    }
    assert not fields, f"unknown fields: {fields}"
    class_ids = [classes] * count if isinstance(classes, str) else classes
    return DetectionMessage(stamp_ns, frame, class_ids, box_positions=positions, **arrays)


class Rig:
    """Times are seconds after `start`. `clock` maps such a time to the node's, in nanoseconds."""

    def __init__(self, config, start=START, clock=None, live=False):
        self.config, self.start = config, start
        self.steps, self.warnings = [], []
        self.pipeline = Pipeline(config, self.warnings.append, live=live)
        self._clock = clock or self.ns
        self.time = None

    def ns(self, seconds):
        return self.start * 10**9 + round(seconds * 1e9)

    def seconds(self, stamp_ns):
        return round((stamp_ns - self.start * 10**9) / 1e9, 6)

    @property
    def now(self):
        return self._clock(self.time)

    def leap(self, time):
        self.time = time
        self.advance()

    def advance(self):
        self.steps += self.pipeline.advance(self.now)
        while self.pipeline.due_ns() == self.now:
            self.steps += self.pipeline.advance(self.now)

    def wait(self, until):
        """Moves the clock on in steps of 50 ms, as a running node sees it."""
        while self.time is not None and self.time + 0.05 < until:
            self.leap(self.time + 0.05)
        self.leap(until if self.time is None else max(until, self.time))

    def send(self, topic, stamp, points=(), at=None, **fields):
        """Delivers a message at the time `at`, by default that of its stamp."""
        self.wait(stamp if at is None else at)
        self.pipeline.add_detections(topic, message(self.ns(stamp), points, **fields), self.now)
        self.advance()

    def both(self, stamp, cars=(), people=(), **fields):
        self.send("car", stamp, cars, **fields)
        self.send("person", stamp, people, **fields)

    def transform(self, stamp, parent, child, shift=(0, 0, 0), rotation=LEVEL, at=None):
        """A stamp of None makes it static."""
        self.wait(at if at is not None else stamp if stamp is not None else self.time or 0)
        transform = Transform(self.ns(stamp or 0), parent, child, shift, rotation)
        self.pipeline.add_transform(transform, stamp is None, self.now)
        self.advance()

    def finish(self):
        self.steps += self.pipeline.finish()
        return self.steps[-1].tracks if self.steps else None

    def output(self):
        return self.pipeline.output(self.now)

    def report(self):
        return self.pipeline.report(self.now)

    def detector(self, name):
        return next(report for report in self.report().detectors if report.name == name)

    @property
    def scans(self):
        return [(step.stamp_ns, step.scans) for step in self.steps]

    @property
    def stamps(self):
        return [self.seconds(step.stamp_ns) for step in self.steps]

    @property
    def ids(self):
        """Every id that was ever published."""
        return {label for step in self.steps for label in step.tracks.ids.tolist()}

    def scans_of(self, detector):
        """Returns what the tracker was given, by stamp."""
        return {
            self.seconds(stamp): scan
            for stamp, scans in self.scans
            for scan in scans
            if scan.detector == detector
        }

    def warned(self, *words):
        return [text for text in self.warnings if all(word in text for word in words)]


def ticks(count, period=0.1, first=0.0):
    return [round(first + index * period, 6) for index in range(count)]


def assert_same_tracks(rig, other, shift=(0, 0, 0), atol=0.0):
    assert rig.stamps == other.stamps
    assert rig.ids, "no tracks to compare"
    for step, expected in zip(rig.steps, other.steps, strict=True):
        ours, theirs = step.tracks, expected.tracks
        assert ours.ids.tolist() == theirs.ids.tolist()
        np.testing.assert_allclose(ours.positions - shift, theirs.positions, rtol=0, atol=atol)
        for name in ("velocities", "type_probabilities", "covariances", "sizes", "existence"):
            np.testing.assert_allclose(
                getattr(ours, name), getattr(theirs, name), rtol=0, atol=atol
            )


def assert_finite(steps):
    for step in steps:
        for name, values in vars(step.tracks).items():
            if isinstance(values, np.ndarray):
                assert np.isfinite(values).all(), f"{name} at {step.stamp_ns}"
