"""Notices stamps that cannot be the times of the scans, by how their messages come."""

from collections import defaultdict

import numpy as np

from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.ledger import Ledger

_MESSAGES = 20  # that are judged together
_BUNCHED = 20.0  # times closer than their messages came
_FASTEST_DETECTOR = 400.0  # Hz


class Cadence:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._times: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)

    def add(self, topic: str, detectors: tuple[str, ...], stamp_ns: int, now_ns: int) -> None:
        times = self._times[topic]
        times.append((stamp_ns, now_ns))
        if len(times) == _MESSAGES:
            if fault := _fault(times):
                self._ledger.complain(detectors, "cadence", f"{topic}: {fault}")
            times.clear()


def _fault(times: list[tuple[int, int]]) -> str:
    stamps, receipts = np.array(times, dtype=np.int64).T
    by_stamp, by_receipt = (np.median(np.diff(own)) / SECOND for own in (stamps, receipts))
    if not stamps.any() and 0 < by_receipt < 1 / _FASTEST_DETECTOR:
        return (
            f"messages with no stamp came at {1 / by_receipt:.0f} Hz. That rate is implausible for "
            "a detector, and so are the speeds that follow from it. If the bag was written "
            "offline, write it again with each scan's own time in its header"
        )
    # A bag that is played slowly has close stamps too, but not within the start of each second.
    if 0 < _BUNCHED * by_stamp < by_receipt and (stamps % SECOND < SECOND // _BUNCHED).all():
        return (
            f"the stamps disagree with the times of receipt: they are {1e3 * by_stamp:.2g} ms "
            f"apart, in bursts, while the messages came every {1e3 * by_receipt:.3g} ms. The "
            "detector may put microseconds in header.stamp.nanosec"
        )
    return ""
