"""The HOTA by which calibration judges a fit, against values worked out by hand."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.learning.calibration.accuracy import TrackRows, chance_difference, hota
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.recording import Objects, Recording

STEPS = np.arange(20)
BOXES = np.array([(step, 0, 0, 4, 2, 1.5, 0) for step in STEPS], dtype=float)
ONE = np.zeros_like(STEPS)


@pytest.fixture(scope="module")
def one_car():
    scans = [[Scan("car", [box[:3]])] for box in BOXES]
    recording = Recording(0, STEPS / 10, scans, Objects(STEPS, ONE, ["car"], BOXES))
    return Evidence([recording], Config(filter="fused", types=["car", "bus"]), has_truth=True)


@pytest.mark.parametrize(
    ("tracks", "expected"),
    [
        (TrackRows(STEPS, ONE, ONE, BOXES), 100),
        (TrackRows(STEPS, STEPS // 10, ONE, BOXES), 100 * 0.5**0.5),  # an id switch halfway
        (TrackRows(STEPS[:10], ONE[:10], ONE[:10], BOXES[:10]), 50),  # lost halfway
        (TrackRows(STEPS, ONE, ONE + 1, BOXES), 0),  # the wrong type
        # An overlap of 2.9 / 5.1 passes 11 of the 19 thresholds.
        (TrackRows(STEPS, ONE, ONE, BOXES + 1.1 * np.eye(7)[0]), 100 * 11 / 19),
    ],
)
def test_hota(one_car, tracks, expected):
    assert hota(tracks, one_car) == pytest.approx(expected)


def test_one_object_cannot_tell_configs_apart(one_car):
    assert chance_difference(one_car) > 10
