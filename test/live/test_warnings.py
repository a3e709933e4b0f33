"""Which warnings a live pipeline holds back, on made-up wall time."""

import math
from types import SimpleNamespace

import pytest

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.pipeline import ledger
from ntype_phd_ros.pipeline.detections import Transform
from ntype_phd_ros.pipeline.limits import WARNING_INTERVAL
from ntype_phd_ros.pipeline.pipeline import Pipeline

PERIOD = 100_000_000


def no_transform(pipeline, frame, now):
    pipeline.add_scan(now, frame, Scan("car"), now)
    pipeline.advance(now)


def bad_transform(pipeline, frame, now):
    pipeline.add_transform(
        Transform(now, "odom", frame, (math.nan, 0, 0), (0, 0, 0, 1)), False, now
    )


def undecodable(pipeline, topic, now):
    pipeline.count_drop(topic, ledger.UNDECODABLE, "cut off")


@pytest.fixture(params=[no_transform, bad_transform, undecodable])
def warned_of(request, monkeypatch):
    """Commits one kind of fault for each name, and returns the names that got a warning."""
    wall, warnings, times = SimpleNamespace(), [], iter(range(PERIOD, 1000 * PERIOD, PERIOD))
    monkeypatch.setattr(ledger, "time", wall)
    pipeline = Pipeline(Config(types=["car"], latency=0.0, transform_timeout=0.0), warnings.append)

    def warned_of(names, at=0.0):
        wall.monotonic = lambda: at
        warnings.clear()
        for name in names:
            request.param(pipeline, name, next(times))
        return [name for text in warnings for name in set(names) if name in text]

    return warned_of


def test_one_culprit_does_not_hide_another(warned_of):
    assert warned_of(["lidar", "radar", "lidar", "radar"]) == ["lidar", "radar"]
    assert warned_of(["lidar", "sonar"], at=WARNING_INTERVAL / 2) == ["sonar"]
    assert warned_of(["lidar", "sonar"], at=WARNING_INTERVAL) == ["lidar"]


def test_ever_new_names_do_not_flood_the_log(warned_of):
    names = [f"lidar{number:02}" for number in range(50)]
    assert warned_of(names) == names[:8]
    assert warned_of(names[20:], at=WARNING_INTERVAL) == names[20:28]
