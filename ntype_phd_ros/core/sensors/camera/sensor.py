"""A detector that reports image boxes of objects on the ground. Having no range, it starts none."""

import math

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Pairs, Sensor
from ntype_phd_ros.core.matrices import applied, outer, transposed
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.sensors.camera.mounting import Mounting
from ntype_phd_ros.core.sensors.camera.picture import Expectation, Picture
from ntype_phd_ros.core.sensors.camera.projection import ACROSS, HEIGHT, LOG_SIZES, extents
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.modes import merged
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import VALUE, YAW, GroundMeasurements, GroundStates, Z

# After so many misses with not one hit, a camera's further misses count for less and less.
_PATIENCE = 20.0
_BLIND = 25 * _PATIENCE  # Fewer may be of false alarms on an empty road.
_NOTICEABLE_TURN = math.radians(1.0)
_TAILS = 0.2
_LEAST_NOISE = 0.002  # radians
_LEAST_OVERLAP = 0.2
# Beyond these variances of the unknowns, the projection is too far from a straight line.
_WIDEST_VARIANCES = np.array([25.0, 25.0, 1.0, 0.3, 0.1, 0.1, 0.1])
_UNMEASURED = 1e4  # m²
_IDENTITY = np.eye(4)


class CameraSensor(Sensor):
    has_range = False

    def __init__(self, detectors: tuple[str, ...], space: GroundSpace) -> None:
        super().__init__(detectors, space)
        self.mounting = Mounting()
        self.misses_in_a_row = 0.0  # of confirmed objects, weighted by how well they were in view

    def configure(self, settings: Settings) -> None:
        self.clutter_density = settings.by_detector("box_clutter_density")
        self.edge_variance = settings.by_detector_and_type("size_noise") ** 2  # in box sizes
        self.own_types, self.covered_misses = settings.own_types, settings.covered_misses

    def read(self, detections: Detections) -> "CameraModel":
        return CameraModel(self, detections)

    def faults(self) -> dict[str, str]:
        name, turn = f"the camera of {', '.join(self.detectors)}", self.mounting.sure_error
        if self.misses_in_a_row > _BLIND:
            return {
                "blind camera": f"{name} reports none of the objects in its view, so it is "
                "ignored; check its lens, its calibration and its transform"
            }
        if np.abs(turn).max() <= _NOTICEABLE_TURN:
            return {}
        right, down = np.degrees(turn)
        return {
            "turned camera": f"{name} points {abs(right):.1f} degrees "
            f"{'left' if right > 0 else 'right'} and {abs(down):.1f} "
            f"{'up' if down > 0 else 'down'} of where its transform says. The tracker makes up "
            "for that, but mend its mounting or its transform"
        }


class CameraModel(MeasurementModel):
    """An extended Kalman filter's h(x) and H, with the unknowns of `projection` as independent."""

    def __init__(self, sensor: CameraSensor, detections: Detections) -> None:
        super().__init__(detections)
        camera, self._sensor = detections.scans[0].camera, sensor
        assert camera is not None
        sides = detections.column("sizes")[:, :2]
        self._picture = Picture(camera, detections.positions[:, :2], sides)

    def compare(self, states: GroundStates, types: Floats, is_confirmed: Mask) -> Pairs:
        sensor, picture, (mean, covariance) = self._sensor, self._picture, merged(states)
        z, yaws = states.axes[:, Z, VALUE], states.axes[:, YAW, VALUE]
        log_sizes, size_variances = sensor.space.likely_sizes(states, types.argmax(axis=1))
        rotation = sensor.mounting.corrected(picture.camera.rotation)
        centres = np.column_stack([mean[:, :2], z])
        expected = Expectation(picture, rotation, centres, np.exp(log_sizes), yaws)
        rows, columns, _ = expected.overlaps(_LEAST_OVERLAP)
        self._whole_boxes = expected.edges[is_confirmed & expected.is_whole]
        self._view, self._misses = expected.view(is_confirmed, sensor.covered_misses), 0.0
        if not is_confirmed[rows].any():
            self._misses = sensor.misses_in_a_row + self._view[is_confirmed].sum()
            self._view *= math.exp(min(1 - self._misses / _PATIENCE, 0.0))

        along, detectors = expected.rays[rows], self.detections.detector[columns]
        across, of_position = along[:, ::-1] * (-1.0, 1.0), covariance[rows, :2, :2]
        of_axes = states.axis_covariances[rows, :, VALUE, VALUE]
        by_ray = [row_sums(axis * applied(of_position, axis)) for axis in (across, along)]
        P = np.minimum(np.column_stack([*by_ray, of_axes, size_variances[rows]]), _WIDEST_VARIANCES)
        scales = extents(picture.edges[columns])[:, [0, 1, 0, 1]]
        shares = row_sums(sensor.edge_variance[detectors] * types[rows])
        R = shares[:, None] * scales**2 + _LEAST_NOISE**2  # R and P are diagonal.
        y, H = picture.edges[columns] - expected.edges[rows], expected.jacobians[rows]
        S = H * P[:, None] @ transposed(H) + R[:, None] * _IDENTITY
        distances = row_sums(y * np.linalg.solve(S, y[..., None])[..., 0])
        # In units of the box's own size, as `box_clutter_density` is.
        volumes = np.sqrt(np.linalg.det(S / outer(scales)))
        likelihoods = kalman.student(distances, _TAILS, 4) / volumes

        # A box that fits badly counts for less, as Student's t has it.
        surprise = np.maximum((1 + _TAILS * distances) / (1 + _TAILS * 4) - 1, 0.0)
        errors, W = _as_measurements(y, H, P, S + (surprise[:, None] * R)[:, None] * _IDENTITY)
        # A person's box on a cyclist is that of the rider alone, which would shrink the whole.
        W *= types[rows, sensor.own_types[detectors], None]
        # What the box leaves open stays where it is, with a wide variance.
        of_side = W[:, ACROSS] + 1 / _UNMEASURED
        of_z = W[:, HEIGHT] + (of_axes[:, Z] > P[:, HEIGHT]) / P[:, HEIGHT] + 1e-300
        sideways, up = (errors * W)[:, ACROSS] / of_side, (errors * W)[:, HEIGHT] / of_z
        measured = GroundMeasurements(
            # Not the range: from a box's height it is poor, and lets a track slide along the ray.
            positions=mean[rows, :2] + sideways[:, None] * across,
            noises=outer(across) / of_side[:, None, None] + _UNMEASURED * outer(along),
            axes=np.column_stack([z[rows] + up, yaws[rows]]),
            axis_precisions=of_z[:, None] * (1.0, 0.0),
            log_sizes=(log_sizes[rows] + errors[:, LOG_SIZES])[:, None].repeat(types.shape[1], 1),
            # Only those that another sensor has measured: one view cannot tell length from width.
            size_precisions=W[:, None, LOG_SIZES] * (states.size_precisions[rows] > 0),
        )
        return Pairs(rows, columns, likelihoods, y, S.diagonal(0, 1, 2), measured)

    def view(self, states: GroundStates, is_confirmed: Mask) -> Floats:
        """As `compare` has found it."""
        return self._view[:, None].repeat(len(self.detections.scans), axis=1)

    def learn(self, states: GroundStates, types: Floats, assigned: Pairs) -> None:
        self._sensor.misses_in_a_row = self._misses
        self._sensor.mounting.learn(self._whole_boxes, self._picture.edges[self._picture.is_whole])


def _as_measurements(y: Floats, H: Floats, P: Floats, S: Floats) -> tuple[Floats, Floats]:
    """Return for each unknown the innovation and precision of a measurement that says as much."""
    weighted = np.linalg.solve(S, H)  # inv(S) H
    information = (H * weighted).sum(axis=1) + 1e-12  # the diagonal of H' inv(S) H
    errors = (weighted * y[..., None]).sum(axis=1) / information
    return errors, information / np.maximum(1 - P * information, 1e-6)
