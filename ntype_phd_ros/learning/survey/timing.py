"""Rates and waits, from when messages were stamped and when they were received."""

from collections.abc import Iterable

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.learning.survey.census import TopicCensus
from ntype_phd_ros.offline.empty_scans import steady_rate
from ntype_phd_ros.pipeline.clock import SECOND

# A longer wait is a bad stamp or a bag that loops, and no latency would mend it.
_LONGEST_WAIT = 3 * SECOND
_JITTER = 0.25  # of a period
_ON_TIME = 0.8  # the share of a regular detector's intervals that are one period


def _times(topic: TopicCensus) -> tuple[Ints, Ints, Ints]:
    stamps, receipts, sizes = np.array(topic.messages, dtype=np.int64).T
    if np.count_nonzero(stamps == 0) > 1:
        stamps = np.where(stamps == 0, receipts, stamps)  # as the pipeline reads them
    return stamps, receipts, sizes


def rate_of(times_ns: Ints) -> float | None:
    """Return the rate of the steps that some of these times fall on, if there are two."""
    intervals = np.diff(np.unique(times_ns))
    if not len(intervals):
        return None
    return steady_rate(times_ns) or SECOND / int(np.sort(intervals)[len(intervals) // 4])


def own_rate(times_ns: Ints) -> float | None:
    """Return a detector's rate if it keeps to it. A rare class may skip scans evenly by chance."""
    if (rate := steady_rate(times_ns)) is None:
        return None
    periods = np.diff(np.unique(times_ns)) * rate / SECOND
    return rate if np.mean(np.abs(periods - 1) < _JITTER) >= _ON_TIME else None


def topic_rate(topic: TopicCensus) -> float | None:
    return rate_of(_times(topic)[0])


def falls_silent(topic: TopicCensus) -> bool:
    """Whether a topic seems to stop, rather than send empty messages, when the last object goes."""
    stamps, _, sizes = _times(topic)
    rate = rate_of(stamps)
    if rate is None or not sizes.all():
        return False
    before_gaps = sizes[:-1][np.diff(stamps) > 1.5 * SECOND / rate]
    return len(before_gaps) > 0 and bool(np.median(before_gaps) <= 2)


def wait_for_order(topics: Iterable[TopicCensus]) -> float:
    """Return by how many seconds a scan trails the first one with the same or a later stamp."""
    stamps, receipts, _ = np.hstack([_times(topic) for topic in topics])
    order = np.lexsort((-receipts, stamps))
    # Cut at gaps, so that one stamp from the far future does not make all after it late.
    cuts = np.flatnonzero(np.diff(stamps[order]) > _LONGEST_WAIT) + 1
    waits = [
        part - np.minimum.accumulate(part[::-1])[::-1] for part in np.split(receipts[order], cuts)
    ]
    return _nearly_longest(np.concatenate(waits))


def wait_for_transforms(topic: TopicCensus, motion: list[tuple[int, int]]) -> float:
    """Return by how many seconds the transform that a scan needs trails the scan."""
    stamps, receipts, _ = _times(topic)
    known, heard = np.array(sorted(motion), dtype=np.int64).T
    covered = (stamps >= known[0]) & (stamps <= known[-1])
    return _nearly_longest(heard[np.searchsorted(known, stamps[covered])] - receipts[covered])


def _nearly_longest(waits_ns: Ints) -> float:
    waits_ns = waits_ns[waits_ns <= _LONGEST_WAIT]
    return max(float(np.percentile(waits_ns, 99.9)), 0.0) / SECOND if len(waits_ns) else 0.0
