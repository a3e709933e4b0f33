"""A new kind of sensor is this one file, and hindsight and links serve it too."""

import csv

import numpy as np
import pytest

from ntype_phd_ros.core import sensors
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Sensor
from ntype_phd_ros.core.matrices import outer
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.spaces.ground.states import FREE, GroundMeasurements
from support.sketches import only, seconds, seen, track, write

RANGE_NOISE, BEARING_NOISE = 0.1, 0.02


class RangeBearingSensor(Sensor):
    """It stands at the origin, and reports a range as x and a bearing as y."""

    def configure(self, settings):
        self.clutter_density = settings.by_detector("clutter_density")

    def read(self, detections):
        return RangeBearingModel(self.space, detections)


class RangeBearingModel(MeasurementModel):
    """The converted measurement of Lerro and Bar-Shalom, whose bias is negligible here."""

    def __init__(self, space, detections):
        super().__init__(detections)
        ranges, bearings = detections.positions[:, :1], detections.positions[:, 1]
        along = np.column_stack([np.cos(bearings), np.sin(bearings)])
        noises = outer(RANGE_NOISE * along) + outer(
            BEARING_NOISE * ranges * along[:, ::-1] * (-1, 1)
        )
        self.space, self.measured = space, GroundMeasurements(ranges * along, noises)

    def measure(self, columns, types):
        return self.measured.take(columns)

    def compare(self, states, types, is_confirmed):
        reach = self.space.modes.reach(states, types, self.measured.noises.max(initial=0))
        rows, columns = near_pairs(states.means[:, FREE, :2], reach, self.measured.positions)
        return self.space.compare(states, types[rows], rows, columns, self.measured.take(columns))


@pytest.fixture(autouse=True)
def with_the_new_kind(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sensors, "kind_of", lambda detector, settings: RangeBearingSensor)
    (tmp_path / "radar.yaml").write_text(
        "/**: {ros__parameters: {filter: fused, types: [boat], all_types.process_noise: 0.5}}"
    )


def test_ranges_and_bearings_are_tracked_and_hindsight_does_better():
    random, times = np.random.default_rng(0), seconds(0, 10)
    paths = 30 + 10j - 3j * times, -20 - 20j + 4 * times
    rows = []
    for path in paths:
        ranges = np.abs(path) + RANGE_NOISE * random.normal(size=len(times))
        bearings = np.angle(path) + BEARING_NOISE * random.normal(size=len(times))
        rows += seen("boat", times, {}, x=ranges, y=bearings)
    write(rows)

    def error(*flags):
        tracks = track("in.csv", "--config", "radar.yaml", "--links", "links.csv", *flags)
        assert set(tracks["id"]) == {1, 2}
        with open("links.csv") as file:
            assert sum(bool(row["id"]) for row in csv.DictReader(file)) >= len(rows) - 2
        tracks = only(tracks, tracks["time"] > 1)
        true = np.array(paths)[:, np.rint(10 * tracks["time"]).astype(int)]
        return np.abs(tracks["x"] + 1j * tracks["y"] - true).min(axis=0).mean()

    online, hindsight = error(), error("--hindsight")
    assert hindsight < 0.7 * online and online < 0.3  # A detection is about 0.45 m off.
