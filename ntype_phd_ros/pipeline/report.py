"""What the pipeline has used and dropped, for diagnostics and for the command's summary."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Fit:
    """How a detector's detections fit the published tracks. A node's figures fade with time."""

    residual: float  # the root mean square distance from where a track expected its detection
    surprise: float  # the same in standard deviations, which is about 1 if the config is right
    offset: tuple[float, float] | None  # in x and y from the other detectors, on the same tracks
    per_track: float  # detections in a scan, for each track that got any
    alone: float  # the share of its tracks that no other detector supports


@dataclass(frozen=True)
class DetectorReport:
    name: str
    topic: str
    alive: bool  # heard within `sensor_timeout`, or allowed to be silent and still there
    rate: float  # Hz, by its recent stamps; 0 if it is silent, or has sent only one scan
    delay: float  # seconds from stamp to receipt, of late
    received: int  # scans
    used: int  # scans
    detections: int  # in the scans used
    dropped: Mapping[str, int]  # by reason; each reason names what it counts
    problems: tuple[str, ...]  # recent warnings, which clear by themselves; empty when all is well
    fit: Fit | None = None  # only for the fused filter, once it has updated a track
    enabled: bool = True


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
    is_blind: bool = False
