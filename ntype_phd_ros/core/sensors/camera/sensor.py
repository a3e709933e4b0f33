"""A detector that reports image boxes of objects on the ground. Having no range, it starts none."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.sensors.camera.candidates import CameraCandidates, likely_boxes
from ntype_phd_ros.core.sensors.camera.mounting import Mounting
from ntype_phd_ros.core.sensors.camera.picture import Expectation, Picture
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import GroundStates

# After so many misses with not one hit, a camera's further misses count for less and less.
_PATIENCE = 20.0
_BLIND = 25 * _PATIENCE  # Fewer may be of false alarms on an empty road.


class CameraSensor:
    """For the detectors of one camera. The settings are [D], but for `edge_variance` [D, T]."""

    clutter_density: Floats

    def __init__(self, space: GroundSpace) -> None:
        self.space, self.mounting = space, Mounting()
        self.misses_in_a_row = 0.0  # of sure objects, weighted by how well they were in view

    def configure(self, settings: Settings) -> None:
        self.clutter_density = settings.by_detector("box_clutter_density")
        self.edge_variance = settings.by_detector_and_type("size_noise") ** 2
        self.own_type = np.array([settings.types.index(d.type) for d in settings.detector.values()])
        self.covered_misses = settings.covered_misses

    @property
    def seems_blind(self) -> bool:
        return self.misses_in_a_row > _BLIND

    def read(self, batch: Batch) -> "CameraReading":
        return CameraReading(self, batch)


class CameraReading:
    start = None

    def __init__(self, sensor: CameraSensor, batch: Batch) -> None:
        camera = batch.scans[0].camera
        assert camera is not None
        self._sensor, self._batch = sensor, batch
        self.clutter_density = sensor.clutter_density[batch.detector]
        self.remoteness = np.zeros(len(batch))
        centres, sides = batch.column("positions", 3), batch.column("sizes", 3)
        self._picture = Picture(camera, centres[:, :2], sides[:, :2])

    def gate(self, states: GroundStates, types: Floats, is_sure: Mask) -> CameraCandidates:
        sensor, picture, detectors = self._sensor, self._picture, self._batch.detector
        boxes = likely_boxes(sensor.space, states, types)
        rotation = sensor.mounting.corrected(picture.camera.rotation)
        expected = Expectation(
            picture, rotation, boxes.centres, np.exp(boxes.log_sizes), states.yaw
        )
        sensor.mounting.learn(
            expected.edges[is_sure & expected.is_whole], picture.edges[picture.is_whole]
        )
        variances, own_types = sensor.edge_variance[detectors], sensor.own_type[detectors]
        candidates = CameraCandidates(states, types, boxes, expected, picture, variances, own_types)

        self._view = expected.view(is_sure, sensor.covered_misses)
        if is_sure[candidates.rows].any():
            sensor.misses_in_a_row = 0.0
        else:
            sensor.misses_in_a_row += self._view[is_sure].sum()
            self._view *= math.exp(min(1 - sensor.misses_in_a_row / _PATIENCE, 0.0))
        return candidates

    def view(self, states: GroundStates, is_sure: Mask) -> Floats:
        """As `gate` has found it."""
        return self._view[:, None].repeat(len(self._batch.scans), axis=1)
