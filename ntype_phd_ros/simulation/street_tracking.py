"""Tracks the simulated street with no ROS, as the node would."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from warnings import warn

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.learning.calibration.cameras import without_cameras
from ntype_phd_ros.offline.run import Input, Run
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.scoring import compare
from ntype_phd_ros.scoring.comparison import ClearMot
from ntype_phd_ros.simulation import street_sensors as sensors
from ntype_phd_ros.simulation.street import POST

GATE = 1.0  # m


def street_config(camera: bool) -> Config:
    config = Config.load("street")
    return config if camera else without_cameras(config)


def track_street(frames: Sequence[sensors.StreetFrame], camera: bool) -> dict[int, Tracks]:
    """Return the tracks after each scan, by its stamp."""
    return {step.stamp_ns: step.tracks for step in _StreetRun(street_config(camera), frames)}


def score_street(frames: Sequence[sensors.StreetFrame], steps: dict[int, Tracks]) -> ClearMot:
    tracks = [replace(steps[frame.time_ns], time=frame.time_ns / 1e9) for frame in frames]
    rows = [
        (frame.time_ns / 1e9, thing.id, thing.kind, *thing.centre[:2])
        for frame in frames
        for thing in frame.things
        if thing.kind != POST
    ]
    truth = dict(zip(("time", "id", "type", "x", "y"), zip(*rows, strict=True), strict=True))
    return compare(tracks, truth, gate=GATE).clear_mot()


class _StreetRun(Run):
    def __init__(self, config: Config, frames: Sequence[sensors.StreetFrame]) -> None:
        super().__init__(config, warn, False)
        self._frames = frames

    def _inputs(self) -> Iterator[Input]:
        for mount in sensors.MOUNTS:
            self._pipeline.add_transform(mount, True, 0)
        self._pipeline.add_camera_info(sensors.CAMERA_INFO_TOPIC, sensors.CAMERA_INFO)
        for frame in self._frames:
            yield frame.time_ns, partial(self._feed, frame)

    def _feed(self, frame: sensors.StreetFrame) -> list[Step]:
        for transform in frame.transforms:
            self._pipeline.add_transform(transform, False, frame.time_ns)
        if self._settings.camera_info_topics:
            self._pipeline.add_detections(sensors.CAMERA_TOPIC, frame.camera, frame.time_ns)
        self._pipeline.add_detections(sensors.LIDAR_TOPIC, frame.lidar, frame.time_ns)
        return self._pipeline.advance(frame.time_ns)
