"""Reset, tuning at run time, and a pipeline fed at random."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.pipeline import ledger
from support.rig import LEVEL, OPTICAL, START, YEAR, Rig, assert_finite, bench_config, ticks

SCAN_REASONS = (ledger.LATE, ledger.REPEATED, ledger.BAD_STAMP, ledger.NO_TRANSFORM, ledger.RESET)


def test_a_reset_forgets_tracks_and_keeps_transforms_and_ids(new_rig):
    rig = new_rig()
    rig.transform(None, "odom", "lidar")
    for time in ticks(10):
        rig.both(time, [(5, 1)], frame="lidar")
    rig.send("car", 1.0, [(5, 1)])
    rig.pipeline.reset()
    assert len(rig.output().tracks) == 0
    for time in ticks(10, first=1.1):
        rig.both(time, [(5, 1)], frame="lidar")
    assert rig.output().tracks.ids.tolist() == [2]
    assert rig.report().resets == 1
    assert rig.detector("car").dropped == {ledger.RESET: 1}


def test_tuning_takes_effect_and_keeps_the_tracks(new_rig):
    rig = new_rig()
    for time in ticks(10):
        rig.both(time, [(5, 1)])
    rig.pipeline.reconfigure(rig.config.replace({"latency": 0.5, "all_detectors.min_score": 0.5}))
    rig.send("car", 1.0, [(5, 1), (9, 9)], scores=[0.9, 0.1])
    rig.send("person", 1.0, at=1.4)
    assert rig.stamps[-1] == 1.0
    assert rig.output().tracks.ids.tolist() == [1]
    assert [d.dropped for d in rig.report().detectors] == [{ledger.LOW_SCORE: 1}, {}]


def test_a_refused_change_changes_nothing(new_rig):
    rig = new_rig()
    with pytest.raises(InputError, match="frame cannot change"):
        rig.pipeline.reconfigure(rig.config.replace(frame="map", latency=9.0))
    rig.send("car", 0)
    rig.wait(0.11)
    assert [step.frame for step in rig.steps] == ["odom"]


def test_with_no_latency_each_message_is_a_step_at_once(new_rig):
    rig = new_rig({"latency": 0.0, "transform_timeout": 0.0})
    rig.send("car", 0)
    assert rig.stamps == [0]
    rig.send("car", 0.1, frame="lidar")
    assert rig.detector("car").dropped == {ledger.NO_TRANSFORM: 1}


def test_a_bad_transform_is_counted_and_its_problem_clears():
    rig = Rig(bench_config())
    rig.transform(0, "odom", "base", (math.nan, 0, 0))
    report = rig.report()
    assert report.dropped == {ledger.BAD_TRANSFORM: 1}
    assert report.problems == tuple(rig.warned("'base' in 'odom'", "nan")) != ()
    rig.wait(2.1)
    assert (rig.report().dropped, rig.report().problems) == (report.dropped, ())


numbers = st.sampled_from([0.0, 1.0, 1.1, -3.0, 1e-300, 9e8, 1e30, 1e308, math.inf, math.nan])
triples = st.tuples(numbers, numbers, numbers)
rotations = st.sampled_from([LEVEL, OPTICAL]) | st.tuples(numbers, numbers, numbers, numbers)
frames = st.sampled_from(["odom", "", "a", "b"])
offsets = st.sampled_from([0, 0, 0, 0, -0.05, -0.3, 0.5, 5, -5, YEAR, None])
moves = st.sampled_from([0, 0.03, 0.1, 0.1, 0.1, 2, -3, 3600])
fields = st.fixed_dictionaries(
    {
        "frame": frames,
        "scores": numbers,
        "sizes": triples,
        "box_orientations": rotations,
        "pose_positions": triples,
        "covariances": triples.map(np.diag),
    }
)
events = st.one_of(
    st.tuples(st.sampled_from(["car", "person"]), st.lists(triples, max_size=3), fields),
    st.tuples(st.just("car"), st.just([(1.0, 1.0, 1.0)]), fields),
    st.tuples(frames, frames, triples, rotations, st.booleans()),
)
switches = st.dictionaries(
    st.sampled_from(
        [
            "predict_to_current_time",
            "reset_on_time_jump",
            "all_detectors.use_covariance",
            "detector.person.silence_is_empty",
        ]
    ),
    st.booleans(),
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["phd", "fused"])
@settings(max_examples=15)
@given(switches, st.lists(st.tuples(moves, offsets, events), min_size=15, max_size=30))
def test_any_input_gives_finite_tracks_and_every_scan_is_accounted_for(name, values, script):
    rig, outputs = Rig(bench_config(name, {**values, "rate": 2.0})), []
    rig.leap(0)
    for move, offset, event in script:
        rig.leap(round(rig.time + move, 6))
        stamp = -START if offset is None else rig.time + offset
        if len(event) == 3:
            rig.send(event[0], stamp, event[1], at=rig.time, **event[2])
        else:
            rig.transform(None if event[4] else stamp, *event[:4], at=rig.time)
        outputs.append(rig.output())
    rig.finish()
    assert_finite(rig.steps + outputs)
    report = rig.report()
    assert report.queued == 0
    for detector in report.detectors:
        dropped = sum(detector.dropped.get(reason, 0) for reason in SCAN_REASONS)
        assert detector.received == detector.used + dropped
    assert np.count_nonzero(np.diff([step.stamp_ns for step in rig.steps]) <= 0) <= report.resets
