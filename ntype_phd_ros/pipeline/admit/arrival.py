"""A message on its way through the pipeline."""

from dataclasses import dataclass

from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.pipeline.locate.geometry import Pose


@dataclass(eq=False, slots=True)
class Arrival:
    """The content stays as it came until its step runs, so that dropping it costs nothing."""

    source: str  # the topic, or the detector of a ready scan
    detectors: tuple[str, ...]
    content: DetectionMessage | Scan
    size: int
    stamp: int
    frame: str
    received: int  # on the clock
    # Each deadline is on the stopwatch of its own timeout.
    order_deadline: int
    transform_deadline: int
    doubt_deadline: int
    needs_pose: bool
    pose: Pose | None = None  # of `frame` in the tracking frame
    earlier_pose: Pose | None = None  # the same, `own_motion.SPAN_NS` before, if it is wanted
    zero_stamp: bool = False  # which may be a real time, or mean that none was set
