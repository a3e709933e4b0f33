"""MCAP bags that Foxglove and `ros2 bag play` open: of inputs, or of the node's outputs."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.configs.file import NODE_NAME
from ntype_phd_ros.formats.extras import require_extra
from ntype_phd_ros.formats.messages import definitions
from ntype_phd_ros.formats.messages.camera_info import encode_camera_info
from ntype_phd_ros.formats.messages.diagnostics import encode_diagnostics
from ntype_phd_ros.formats.messages.encode import encode_detections, encode_transforms
from ntype_phd_ros.formats.messages.outputs import step_outputs
from ntype_phd_ros.pipeline.detections import CameraInfo, DetectionMessage, Transform
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.pipeline.report import Report


class BagWriter:
    """A context manager. It makes a bare file if `path` ends in `.mcap`, else a rosbag2 folder."""

    def __init__(self, path: Path | str) -> None:
        require_extra("bags")
        self._path = Path(path)
        self._connections: dict[str, Any] = {}

    def __enter__(self) -> "BagWriter":
        from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

        if self._path.exists():
            raise InputError(f"{self._path} exists already")
        with ExitStack() as stack:
            folder = self._path
            if self._path.suffix.lower() == ".mcap":
                scratch = stack.enter_context(tempfile.TemporaryDirectory(dir=self._path.parent))
                folder = Path(scratch) / self._path.stem
            # Version 9 stores QoS as a list, on which Humble fails. Later releases read both.
            self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
            self._writer.open()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        with self._cleanup:
            if error_type is not None:
                self._writer.abort()
                return
            self._writer.close()
            if self._writer.path != self._path:
                next(self._writer.path.glob("*.mcap")).replace(self._path)

    def declare(self, topic: str, type_name: str) -> None:
        """Give the bag a topic, whether or not a message follows."""
        from ntype_phd_ros.formats.bags.decoders import load_types

        text = definitions.definition_text(type_name)
        self._connections[topic] = self._writer.add_connection(
            "/" + topic.lstrip("/"),
            type_name,
            msgdef=text,
            rihs01=load_types(type_name, text).hash_rihs01(type_name),
            offered_qos_profiles=[_reliable_qos(latched=topic == "/tf_static")],
        )

    def write(self, topic: str, type_name: str, time_ns: int, data: bytes) -> None:
        if time_ns < 0:
            raise InputError(f"a bag cannot hold the negative time {time_ns / 1e9} s: write a CSV")
        if topic not in self._connections:
            self.declare(topic, type_name)
        self._writer.write(self._connections[topic], time_ns, data)

    def write_detections(
        self, topic: str, kind: str, detections: DetectionMessage, time_ns: int
    ) -> None:
        type_name = definitions.INPUT_TYPES[kind]
        self.write(topic, type_name, time_ns, encode_detections(kind, detections))

    def write_camera_info(self, topic: str, info: CameraInfo, time_ns: int) -> None:
        self.write(topic, definitions.CAMERA_INFO_TYPE, time_ns, encode_camera_info(info))

    def write_transforms(
        self, transforms: Sequence[Transform], time_ns: int, static: bool = False
    ) -> None:
        topic = "/tf_static" if static else "/tf"
        self.write(topic, definitions.TF_TYPE, time_ns, encode_transforms(transforms))


class TrackRecorder:
    """Writes what the node would publish, under the node's own topic names."""

    def __init__(self, bag: BagWriter, settings: Settings) -> None:
        self._bag, self._settings = bag, settings
        # A fixed key, so that the same input gives the same bag.
        outputs = step_outputs(settings, run_key=b"", for_bag=True)
        self._outputs = {f"/{NODE_NAME}/{output.name}": output for output in outputs}
        for topic, output in self._outputs.items():
            bag.declare(topic, output.type_name)

    def add_step(self, step: Step, now_ns: int) -> None:
        for topic, output in self._outputs.items():
            if output.is_sent(step):
                data = output.encode(step, self._settings)
                self._bag.write(topic, output.type_name, now_ns, data)

    def add_report(self, report: Report, now_ns: int) -> None:
        data = encode_diagnostics(report, NODE_NAME, now_ns)
        self._bag.write("/diagnostics", definitions.DIAGNOSTICS_TYPE, now_ns, data)


def _reliable_qos(latched: bool) -> Any:
    from rosbags import interfaces as ros

    unlimited = ros.QosTime(0, 0)
    return ros.Qos(
        history=ros.QosHistory.KEEP_LAST,
        depth=10,
        reliability=ros.QosReliability.RELIABLE,
        durability=ros.QosDurability.TRANSIENT_LOCAL if latched else ros.QosDurability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=ros.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
