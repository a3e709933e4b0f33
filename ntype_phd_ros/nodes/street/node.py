"""Plays the endless street: transforms, the sensors, markers and /clock."""

from collections.abc import Iterator

from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from ntype_phd_ros.formats.messages.camera_info import encode_camera_info
from ntype_phd_ros.formats.messages.definitions import CAMERA_INFO_TYPE, INPUT_TYPES, TF_TYPE
from ntype_phd_ros.formats.messages.encode import encode_detections, encode_transforms
from ntype_phd_ros.formats.messages.layout import message_class, publishable
from ntype_phd_ros.nodes.simulator.base import QUEUE_DEPTH, PacedNode
from ntype_phd_ros.nodes.simulator.settings import STREET_PARAMETERS
from ntype_phd_ros.nodes.street.markers import street_markers
from ntype_phd_ros.simulation import street_sensors as sensors

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class _Output:
    """A publisher of encoded messages."""

    def __init__(
        self, node: PacedNode, topic: str, type_name: str, qos: QoSProfile | int = QUEUE_DEPTH
    ) -> None:
        kind = message_class(type_name)
        self._convert = publishable(kind)
        self.publisher: Publisher = node.create_publisher(kind, topic, qos)

    def send(self, data: bytes) -> None:
        self.publisher.publish(self._convert(data))


class StreetNode(PacedNode):
    def __init__(self) -> None:
        super().__init__(STREET_PARAMETERS)
        _Output(self, "/tf_static", TF_TYPE, _LATCHED).send(encode_transforms(sensors.ALL_MOUNTS))
        self._tf = _Output(self, "/tf", TF_TYPE)
        has_lidar = self._scene["lidar"]
        self._cameras = cameras = (
            [sensors.CAMERAS["front"]] if has_lidar else sensors.CAMERAS.values()
        )
        self._infos = [_Output(self, own.info_topic, CAMERA_INFO_TYPE) for own in cameras]
        self._boxes = [_Output(self, own.topic, INPUT_TYPES["Detection2DArray"]) for own in cameras]
        self._lidar = _Output(self, sensors.LIDAR_TOPIC, INPUT_TYPES["Detection3DArray"])
        self._markers = self.create_publisher(MarkerArray, "~/markers", 10)
        self._start(self._play(), [(self._lidar if has_lidar else self._boxes[0]).publisher])

    def _play(self) -> Iterator[None]:
        outputs = [each.publisher for each in (self._tf, *self._infos, *self._boxes, self._lidar)]
        yield from self._wait_for_listeners([*outputs, self._markers])
        seed = self._scene["seed"]
        self.get_logger().info(f"driving down street {seed} at speed {self._speed:g}, until Ctrl-C")
        cameras = list(zip(self._cameras, self._infos, self._boxes, strict=True))
        for frame in sensors.street_frames(seed):
            yield from self._run_clock_to(frame.time_ns)
            self._tf.send(encode_transforms(frame.transforms))
            for camera, info, boxes in cameras:
                info.send(encode_camera_info(camera.info))
                boxes.send(encode_detections("Detection2DArray", frame.boxes_of(camera)))
            if self._scene["lidar"]:
                self._lidar.send(encode_detections("Detection3DArray", frame.lidar))
            if self._markers.get_subscription_count():
                lifetime = self._marker_lifetime(1e9 / sensors.PERIOD_NS)
                self._markers.publish(street_markers(frame, lifetime))
            yield from self._lockstep.catch_up()
            yield  # or, with no tracker and no time to spare, the node would never answer
