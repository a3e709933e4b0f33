"""When tracks go out, over more phases and rates than the tests over DDS have time for."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.pipeline.pipeline import Pipeline
from ntype_phd_ros.pipeline.tick.pacing import Pacing

MS = 1_000_000
PERIOD = 100 * MS
START = 1000 * PERIOD


def published(stamps, delays, end):
    """Return the time and the stamp of each output, with the node's timer followed exactly."""
    pipeline = Pipeline(Config(types=["car"], latency=0.0), print, live=False)
    pacing, outputs = Pacing(PERIOD, START), []
    arrivals = list(zip((stamps + delays).tolist(), stamps.tolist(), strict=True))[::-1]
    while (now := min(pacing.tick_ns, arrivals[-1][0] if arrivals else end)) < end:
        if now < pacing.tick_ns:  # on a tie the tick comes first, which is the worse order
            pipeline.add_scan(arrivals.pop()[1], "", Scan("car"), now)
        steps = pacing.publish(pipeline, pipeline.advance(now), now, predicts=False)
        outputs += [(now, step.stamp_ns) for step in steps]
    return outputs


@pytest.mark.parametrize("phase", [0, 1, 50, 99])
@pytest.mark.parametrize("jitter", [0, 40])
def test_scans_at_the_rate_go_out_on_arrival_whatever_their_phase(phase, jitter):
    random = np.random.default_rng(phase)
    stamps = START + phase * MS + np.arange(50) * PERIOD + random.integers(0, 5 * MS, 50)
    delays = random.integers(0, jitter * MS + 1, 50)
    outputs = published(stamps, delays, stamps[-1] + PERIOD)
    assert outputs[-50:] == list(zip(stamps + delays, stamps, strict=True))
    assert len(outputs) <= 51


@pytest.mark.parametrize("hertz", [0.5, 3, 5, 7, 13, 20, 30, 100])
def test_scans_at_another_rate_leave_the_ticks_regular(hertz):
    stamps = START + np.arange(5 * hertz, dtype=np.int64) * round(1e9 / hertz)
    times = [time for time, _ in published(stamps, 20 * MS, START + 50 * PERIOD)]
    assert len(times) == 50
    assert set(np.diff(times[1:])) == {PERIOD}


def test_no_scan_after_a_gap_is_skipped():
    stamps = START + np.array([0, 1, 2, 4, 6, 7, 12, 13]) * PERIOD
    outputs = published(stamps, 0, START + 20 * PERIOD)
    assert {stamp for _, stamp in outputs} == set(stamps)
    assert max(np.diff([time for time, _ in outputs])) <= 1.5 * PERIOD
