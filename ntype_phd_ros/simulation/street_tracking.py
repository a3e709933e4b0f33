"""Tracks the simulated street with no ROS, as the node would."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from warnings import warn

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.learning.calibration.cameras import without_cameras
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.rig_model import add_rig_model
from ntype_phd_ros.offline.run import Input, Run
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.scoring import compare
from ntype_phd_ros.scoring.comparison import ClearMot
from ntype_phd_ros.simulation import street_sensors as sensors
from ntype_phd_ros.simulation.street import POST, things_at

GATE, _GATE_OF_CAMERAS = 1.0, 3.0  # m
_CLASSES = {"car": "car", "pedestrian": "person"}  # of the cameras, by type


def street_config(camera: bool, lidar: bool = True) -> Config:
    if not (camera or lidar):
        raise InputError("camera and lidar are both false, which leaves nothing to track with")
    if not lidar:
        return _of_cameras_alone()
    config = Config.load("street")
    return config if camera else without_cameras(config)


def _of_cameras_alone() -> Config:
    """Much what `init` gives for the three cameras."""
    draft = Draft({"filter": "fused", "types": list(_CLASSES), "detectors": []})
    for (side, camera), (kind, class_id) in product(sensors.CAMERAS.items(), _CLASSES.items()):
        draft.values["detectors"].append(name := f"{side}_{class_id}")
        own = {"type": kind, "topic": camera.topic, "camera_info": camera.info_topic}
        draft.values.update({f"detector.{name}": {**own, "classes": [class_id]}})
    draft.set("all_detectors", {"message": "Detection2DArray", "reliability": "reliable"})
    draft.set("all_types.height", 1.0)  # until the priors are in
    add_rig_model(draft, {}, [])
    # A person may be on a bicycle.
    return draft.config().replace({"type.pedestrian.birth_velocity_std": 2.0})


def track_street(
    frames: Sequence[sensors.StreetFrame], camera: bool, lidar: bool = True
) -> dict[int, Tracks]:
    """Return the tracks after each scan, by its stamp."""
    run = _StreetRun(street_config(camera, lidar), frames)
    return {step.stamp_ns: step.tracks for step in run}


def score_street(
    frames: Sequence[sensors.StreetFrame], steps: dict[int, Tracks], cameras_alone: bool = False
) -> ClearMot:
    """Cameras alone have a wider gate, and are scored at their own stamps on what they can see."""
    tracks, rows = [], []
    for frame in frames:
        stamp, things = frame.time_ns, frame.things
        if cameras_alone:
            stamp = frame.camera.stamp_ns
            things = sensors.in_any_image(things_at(frame.seed, stamp / 1e9), stamp / 1e9)
        tracks.append(replace(steps[stamp], time=stamp / 1e9))
        rows += [(stamp / 1e9, t.id, t.kind, *t.centre[:2]) for t in things if t.kind != POST]
    truth = dict(zip(("time", "id", "type", "x", "y"), zip(*rows, strict=True), strict=True))
    return compare(tracks, truth, gate=_GATE_OF_CAMERAS if cameras_alone else GATE).clear_mot()


class _StreetRun(Run):
    def __init__(self, config: Config, frames: Sequence[sensors.StreetFrame]) -> None:
        super().__init__(config, warn, False)
        self._frames = frames

    def _inputs(self) -> Iterator[Input]:
        for mount in sensors.ALL_MOUNTS:
            self._pipeline.add_transform(mount, True, 0)
        for camera in sensors.CAMERAS.values():
            self._pipeline.add_camera_info(camera.info_topic, camera.info)
        for frame in self._frames:
            yield frame.time_ns, partial(self._feed, frame)

    def _feed(self, frame: sensors.StreetFrame) -> list[Step]:
        for transform in frame.transforms:
            self._pipeline.add_transform(transform, False, frame.time_ns)
        for camera in sensors.CAMERAS.values():
            if camera.info_topic in self._settings.camera_info_topics:
                self._pipeline.add_detections(camera.topic, frame.boxes_of(camera), frame.time_ns)
        if not self._settings.cameras_alone:
            self._pipeline.add_detections(sensors.LIDAR_TOPIC, frame.lidar, frame.time_ns)
        return self._pipeline.advance(frame.time_ns)
