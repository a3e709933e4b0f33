"""Makes an `Arrival` of a message: settles its frame, checks its size and starts its waits."""

from dataclasses import replace

from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import Clock
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.pipeline.ledger import DISABLED, NO_CAMERA_INFO, OVERSIZED, Ledger
from ntype_phd_ros.pipeline.locate.transforms import frame_name
from ntype_phd_ros.pipeline.prepare.cameras import Cameras


class Reception:
    """Each method returns None for a message that it has dropped and counted."""

    def __init__(self, settings: Settings, clock: Clock, ledger: Ledger, cameras: Cameras) -> None:
        self.settings = settings
        self._clock = clock
        self._ledger = ledger
        self._cameras = cameras
        self._box_frames: dict[str, str] = {}  # by topic

    def of_message(
        self, topic: str, detectors: tuple[str, ...], message: DetectionMessage
    ) -> Arrival | None:
        if not self.settings.detector[detectors[0]].in_pixels:
            message = self._in_metres(topic, message)
        return self._arrival(topic, detectors, message, message.stamp_ns, message.frame)

    def of_scan(self, stamp: int, frame: str, scan: Scan) -> Arrival | None:
        return self._arrival(scan.detector, (scan.detector,), scan, stamp, frame)

    def _in_metres(self, topic: str, message: DetectionMessage) -> DetectionMessage:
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
                f"{self.settings.frame!r}; have the detector copy its sensor's frame_id",
            )
        return message

    def _arrival(
        self,
        source: str,
        detectors: tuple[str, ...],
        content: DetectionMessage | Scan,
        stamp: int,
        frame: str,
    ) -> Arrival | None:
        is_ready, name = isinstance(content, Scan), detectors[0]
        size = len(content) if isinstance(content, Scan) else len(content.class_ids)
        frame = frame_name(frame if is_ready else self._cameras.frame_of(name) or frame)
        clock, settings = self._clock, self.settings
        arrival = Arrival(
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
            zero_stamp=stamp == 0 and not is_ready,
        )
        if not any(settings.detector[own].enabled for own in detectors):
            if size or not is_ready:
                self._ledger.drop_message(arrival, DISABLED)
        elif fault := self._cameras.fault_of(name):
            if size or not is_ready:  # A table has empty scans of a camera that it has no row of.
                text = f"the boxes of {', '.join(detectors)} are not used, as {fault}"
                self._ledger.drop_message(arrival, NO_CAMERA_INFO, text)
        elif size > limits.MAX_DETECTIONS or len(frame) > limits.MAX_FRAME_NAME_LENGTH:
            self._ledger.drop_message(arrival, OVERSIZED, _why_oversized(source, size))
        else:
            return arrival
        return None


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
