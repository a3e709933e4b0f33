"""Configs of format version 1 mean what they meant when they were fitted."""

import math

import pytest
from scipy.special import logit

from ntype_phd_ros import Config, Scan, Tracker

FITTED = Config(
    filter="fused", types=["car"], existence_per_presence=0.2, all_detectors={"score_slope": 1}
)


def last(config, seen, missed=0, x=10):
    tracker = Tracker(config)
    for step in range(seen + missed):
        places = [(x, 0)] * (step < seen)
        scan = Scan("car", places, scores=[0] * len(places), sensor_pose=(0, 0, 0))
        tracks = tracker.update(step / 10, [scan])
    return tracks


def test_a_lasting_false_alarm_gains_no_more_from_lasting_than_the_fit_expected():
    assert logit(last(FITTED, 30).existence) == pytest.approx(0.2 * math.log(99), abs=0.01)
    later = FITTED.replace(existence_per_support=1e-3)
    assert logit(last(later, 30).existence) > 1.5


def test_misses_beyond_the_detection_range_say_little():
    plain = Config(filter="fused", types=["car"], occlusion_rate=0, own_rate_trials=1e6)
    config = plain.replace(coast_time=1, all_detectors={"detection_range": 30})
    assert (len(last(config, 10, 8, x=10)), len(last(config, 10, 8, x=60))) == (0, 1)
