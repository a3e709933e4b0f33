"""Makes an `Arrival` of a message: settles its frame, checks its size and starts its waits."""

from dataclasses import replace

from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import Clock
from ntype_phd_ros.pipeline.detections import Detections
from ntype_phd_ros.pipeline.ledger import OVERSIZED, Ledger
from ntype_phd_ros.pipeline.locate.transforms import frame_name
from ntype_phd_ros.pipeline.prepare.cameras import Cameras


class Reception:
    """Each method returns None for a message that it has dropped and counted."""

    def __init__(self, settings: Settings, clock: Clock, ledger: Ledger, cameras: Cameras) -> None:
        self._settings = settings
        self._clock = clock
        self._ledger = ledger
        self._cameras = cameras
        self._box_frames: dict[str, str] = {}  # by topic

    def of_message(
        self, topic: str, detectors: tuple[str, ...], message: Detections
    ) -> Arrival | None:
        if not self._settings.detector[detectors[0]].in_pixels:
            message = self._in_metres(topic, message)
        frame: str | None = message.frame
        if detectors[0] in self._cameras.detectors:
            frame = self._cameras.frame_of(detectors, message.frame, True)
        if frame is None:
            return None
        return self._arrival(topic, detectors, message, message.stamp_ns, frame)

    def of_scan(self, stamp: int, frame: str, scan: Scan) -> Arrival | None:
        detectors = (scan.detector,)
        # A table has empty scans even of a camera that it holds no row of.
        is_camera = scan.detector in self._cameras.detectors
        if is_camera and self._cameras.frame_of(detectors, frame, len(scan) > 0) is None:
            return None
        return self._arrival(scan.detector, detectors, scan, stamp, frame)

    def _in_metres(self, topic: str, message: Detections) -> Detections:
        if message.in_metres is not None:
            # A message with no 3D box cannot name their frame.
            frame = message.in_metres.frame or self._box_frames.get(topic)
            if frame:
                self._box_frames[topic] = frame
            message = replace(message.in_metres, frame=frame or message.frame)
        if not message.frame:
            self._ledger.warn_once(
                ("empty frame", topic),
                f"{topic}: header.frame_id is empty, so its detections are taken to be in "
                f"{self._settings.frame!r}; have the detector copy its sensor's frame_id",
            )
        return message

    def _arrival(
        self,
        source: str,
        detectors: tuple[str, ...],
        content: Detections | Scan,
        stamp: int,
        frame: str,
    ) -> Arrival | None:
        size = len(content) if isinstance(content, Scan) else len(content.class_ids)
        frame = frame_name(frame)
        if size > limits.MAX_DETECTIONS or len(frame) > limits.MAX_FRAME_NAME_LENGTH:
            self._ledger.drop(detectors, OVERSIZED, _why_oversized(source, size))
            return None
        clock, settings = self._clock, self._settings
        return Arrival(
            source=source,
            detectors=detectors,
            content=content,
            size=size,
            stamp=stamp,
            frame=frame,
            received=clock.now,
            order_deadline=clock.latency.deadline(),
            transform_deadline=clock.transform.deadline(),
            doubt_deadline=clock.sensor.deadline(),
            needs_pose=frame not in ("", frame_name(settings.frame)) and not settings.in_pixels,
            zero_stamp=stamp == 0 and not isinstance(content, Scan),
        )


def _why_oversized(source: str, size: int) -> str:
    if size > limits.MAX_DETECTIONS:
        return (
            f"{source}: dropped a scan of {size} detections, as the limit is "
            f"{limits.MAX_DETECTIONS}; raise the detector's own score threshold"
        )
    return (
        f"{source}: dropped a scan whose frame_id has more than {limits.MAX_FRAME_NAME_LENGTH} "
        "characters; mend the detector"
    )
