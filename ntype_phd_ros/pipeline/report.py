"""What the pipeline has used and dropped, for diagnostics and for the command's summary."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class DetectorReport:
    name: str
    topic: str
    alive: bool  # heard within `sensor_timeout`, or allowed to be silent
    rate: float  # Hz, by its recent stamps; 0 if it is silent, or has sent only one scan
    delay: float  # seconds from stamp to receipt, of late
    received: int  # scans
    used: int  # scans
    detections: int  # in the scans used
    dropped: Mapping[str, int]  # by reason; each reason names what it counts
    problems: tuple[str, ...]  # recent warnings, which clear by themselves; empty when all is well


@dataclass(frozen=True)
class Report:
    """Counts are totals since the start. A reset does not clear them."""

    detectors: tuple[DetectorReport, ...]
    steps: int
    step_time: float  # seconds, the median of the recent steps
    longest_step_time: float  # seconds, of the recent steps
    tracks: int  # in the latest step
    queued: int  # messages that wait for their turn
    resets: int
    dropped: Mapping[str, int]  # what belongs to no detector, such as transforms
    problems: tuple[str, ...]  # recent warnings that belong to no detector
