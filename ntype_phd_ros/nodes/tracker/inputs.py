"""The tracker's subscriptions, and the order in which their messages enter the pipeline."""

import time
from collections.abc import Callable
from functools import partial

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.configs.camera_file import read_calibrations
from ntype_phd_ros.formats.messages.decode import decode_detections, decode_transforms
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES, TF_TYPE
from ntype_phd_ros.formats.messages.objects import detections_from_object, transforms_from_object
from ntype_phd_ros.nodes.tracker.camera_inbox import CameraInbox
from ntype_phd_ros.nodes.tracker.inbox import Content, Decoder, Inbox, Received
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform
from ntype_phd_ros.pipeline.ledger import OVERLOAD, UNDECODABLE
from ntype_phd_ros.pipeline.limits import LEAST_WORK_SLICE, MAX_BACKLOG
from ntype_phd_ros.pipeline.pipeline import Pipeline

LOST = "messages lost on the way"

MAX_DECODING = 0.2  # seconds of wall time for one batch, in which no step runs

# Best effort hears every publisher, and interpolation bridges a lost transform.
TF_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
TF_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class WhileScansWait(ReentrantCallbackGroup):
    """Lets `/tf` wake the node only when a scan may need it: a wake-up costs as much as a step."""

    def __init__(self, pipeline: Pipeline) -> None:
        super().__init__()
        self._pipeline = pipeline

    def can_execute(self, entity: object) -> bool:
        return self._pipeline.due_ns() is not None


class Inputs:
    def __init__(
        self, node: Node, settings: Settings, pipeline: Pipeline, wake: Callable[[], None]
    ) -> None:
        self._node, self._pipeline = node, pipeline
        topics = dict.fromkeys(detector.topic for detector in settings.detector.values())
        self._detections = [_detection_inbox(node, settings, topic, wake) for topic in topics]
        self._transforms: list[Inbox[list[Transform]]] = []
        if not settings.in_pixels:
            decoder = Decoder(TF_TYPE, decode_transforms, transforms_from_object)
            self._transforms = [
                Inbox(node, "/tf_static", decoder, TF_STATIC_QOS, wake),
                Inbox(node, "/tf", decoder, TF_QOS, wake, WhileScansWait(pipeline)),
            ]
        self._cameras = [_camera_inbox(node, topic) for topic in settings.camera_info_topics]
        for path, info in read_calibrations(settings).items():
            pipeline.add_camera_info(path, info)
        self.inboxes: list[Inbox] = [*self._detections, *self._cameras, *self._transforms]

    def feed(self, settings: Settings, tick_if_due: Callable[[], int | None]) -> int:
        """Give the pipeline all that has arrived and that it has time for.

        Returns the time by which to judge waits: that of taking the messages, so that none counts
        as late while it lies unread. A long batch calls `tick_if_due`, which may give a later one.
        """
        scans = [(inbox, inbox.take()) for inbox in self._detections]
        transforms = [(inbox, inbox.take()) for inbox in self._transforms]
        now_ns = self._now_ns()
        for inbox, batch in transforms:
            for received in batch:
                for transform in self._decode(inbox, received) or ():
                    self._pipeline.add_transform(transform, inbox.qos is TF_STATIC_QOS, now_ns)
        for camera in self._cameras:
            for received in camera.take()[-1:]:
                if (info := self._decode(camera, received)) is not None:
                    self._pipeline.add_camera_info(camera.topic, info)
        room = self._room(settings, now_ns) if any(len(batch) > 1 for _, batch in scans) else 1
        may_be_silent = {own.topic for own in settings.detector.values() if own.silence_is_empty}
        kept = []
        for source, batch in scans:
            if source.topic in may_be_silent:
                self._pipeline.note_publisher(source.topic, bool(batch) or source.has_publisher())
            self._count_losses(source, shed=len(batch) - room)
            kept += [(received, source) for received in batch[-room:]]
        pause = time.perf_counter() + LEAST_WORK_SLICE
        for received, source in sorted(kept, key=lambda scan: scan[0].time_ns):
            if time.perf_counter() > pause:
                now_ns, pause = tick_if_due() or now_ns, time.perf_counter() + LEAST_WORK_SLICE
            if (detections := self._decode(source, received)) is not None:
                self._pipeline.add_detections(source.topic, detections, now_ns)
        return now_ns

    def discard_scans(self) -> None:
        for inbox in self._detections:
            inbox.take()
            inbox.take_lost()

    def close(self) -> None:
        for camera in self._cameras:
            camera.close()

    def _room(self, settings: Settings, now_ns: int) -> int:
        """Return how many of each topic's newest messages can be used soon enough.

        The pipeline bounds its backlog too, but in a flood decoding alone could fill the core.
        """
        report = self._pipeline.report(now_ns)
        decoding = sum(inbox.decoding_time for inbox in self._detections)
        owed = report.queued / len(self._detections) * report.step_time
        spare = max(MAX_BACKLOG, settings.latency) - owed
        return max(1, int(min(spare / (report.step_time + decoding), MAX_DECODING / decoding)))

    def _count_losses(self, inbox: Inbox[DetectionMessage], shed: int) -> None:
        if lost := inbox.take_lost():
            detail = (
                "messages were lost in the network or in DDS's queue; raise queue_depth, or set "
                "reliability to reliable"
            )
            self._pipeline.count_drop(inbox.topic, LOST, detail, lost)
        if shed > 0:
            detail = "the tracker cannot keep up; lower the detector's rate or raise its min_score"
            self._pipeline.count_drop(inbox.topic, OVERLOAD, detail, shed)

    def _decode(self, inbox: Inbox[Content], received: Received) -> Content | None:
        try:
            return inbox.decode(received.data)
        except InputError as error:
            self._pipeline.count_drop(inbox.topic, UNDECODABLE, str(error))
            return None

    def _now_ns(self) -> int:
        # Scans taken ahead of the executor must not look as if they came from the future.
        for subscription in self._node.subscriptions:
            if subscription.msg_type is Clock:
                with subscription.handle:
                    taken = subscription.handle.take_message(Clock, False)
                if taken is not None:
                    subscription.callback(taken[0])
        return self._node.get_clock().now().nanoseconds


def _camera_inbox(node: Node, topic: str) -> CameraInbox:
    try:
        return CameraInbox(node, topic)
    except (InvalidTopicNameException, RuntimeError) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise InputError(f"camera_info is {topic!r}, but ROS cannot subscribe: {cause}") from None


def _detection_inbox(
    node: Node, settings: Settings, topic: str, wake: Callable[[], None]
) -> Inbox[DetectionMessage]:
    readers = {name: d for name, d in settings.detector.items() if d.topic == topic}
    name, first = next(iter(readers.items()))
    reliable = any(reader.reliability == "reliable" for reader in readers.values())
    qos = QoSProfile(
        depth=max(reader.queue_depth for reader in readers.values()),
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
    )
    decoder = Decoder(
        INPUT_TYPES[first.message],
        partial(decode_detections, first.message),
        detections_from_object,
    )
    try:
        return Inbox(node, topic, decoder, qos, wake)
    except (InvalidTopicNameException, RuntimeError) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise InputError(
            f"detector.{name}.topic is {topic!r}, but ROS cannot subscribe to it: {cause}"
        ) from None
