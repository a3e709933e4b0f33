"""A detector that reports upright 3D boxes: a point, with a size and a yaw.

z, the box's axis and the log size each have a small Kalman filter. There is a size for each type,
after dividing by the detector's ratios.

- A short box that shares one end with the object is a part. It moves the object only as far as that
  end has moved, and hardly changes the size.
- A long one that shares an end is more of the object. The place becomes less sure, and the velocity
  does not change.
- A smaller one inside an object that the same scan has reported starts nothing.
- A vehicle's box that is a fifth wider than long is the same box, a quarter turn on.
"""

import numpy as np

from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints, Mask, or_zero
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.matrices import applied, transposed
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.sensors.heading import correct_yaws, start_yaws
from ntype_phd_ros.core.sensors.point import PointCandidates, PointReading, PointSensor
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.boxes import believed_sides, box_axes
from ntype_phd_ros.core.spaces.ground.states import FREE, GroundStates
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES

GATE_LENGTHS = 0.4  # the centre of a part of a box may be this far from the whole one's
_SIZE_TOLERANCE_SIGMAS, _LEAST_SIZE_TOLERANCE = 2.0, 0.1
_SAME_END = 0.3  # two boxes share an end if these are nearer than this times the centres are
PARTIAL_BOX_WEIGHT = 0.02
_ACROSS = 1.2  # width over length, beyond which a vehicle's box has its sides swapped
_IDENTITY = np.eye(2)


class GroundBoxSensor(PointSensor):
    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        ratios = [settings.by_detector_and_type(f"{side}_ratio") for side in SIDES]
        self.log_size_ratio = np.log(np.stack(ratios, axis=2))  # [D, T, 3]
        noise = settings.by_detector_and_type("size_noise")
        self.size_precision = noise**-2.0  # [D, T]
        # A side that differs by less than this share is noise, not a partly hidden object.
        self.size_tolerance = np.maximum(_SIZE_TOLERANCE_SIGMAS * noise, _LEAST_SIZE_TOLERANCE)
        self.yaw_precision = settings.by_detector("yaw_noise") ** -2.0  # [D]
        own_types = [settings.type[detector.type] for detector in settings.detector.values()]
        self.finds_vehicles = np.array([kind.motion == "drives" for kind in own_types])  # [D]

    def read(self, batch: Batch) -> PointReading:
        has_boxes = batch.has("sizes") or batch.has("yaws")
        return GroundBoxReading(self, batch) if has_boxes else PointReading(self, batch)


class GroundBoxReading(PointReading):
    sensor: GroundBoxSensor

    def __init__(self, sensor: GroundBoxSensor, batch: Batch) -> None:
        super().__init__(sensor, batch)
        self.yaws, sizes = batch.column("yaws"), batch.column("sizes", 3)
        is_across = (sizes[:, 1] > _ACROSS * sizes[:, 0]) & sensor.finds_vehicles[batch.detector]
        if np.count_nonzero(is_across):  # It is the same box, a quarter turn on.
            sizes[is_across, :2] = sizes[is_across, 1::-1]
            self.yaws[is_across] -= np.pi / 2
        # [m, T, 3] what the object's size would be, if it were of each type.
        self.log_sizes = np.log(sizes)[:, None] - sensor.log_size_ratio.take(batch.detector, 0)

    def gate(self, states: GroundStates, types: Floats, is_sure: Mask) -> PointCandidates:
        likeliest = types.argmax(axis=1)
        sides = believed_sides(states, likeliest)
        radii = self.reach(states, types) + GATE_LENGTHS * sides[:, 0]
        rows, columns = near_pairs(states.means[:, FREE, :2], radii, self.places)
        noises = self.noises(columns, types.take(rows, 0))
        return GroundBoxCandidates(
            self, states, rows, columns, noises, likeliest[rows], sides.take(rows, 0)
        )

    def start(self, columns: Ints, types: Floats) -> GroundStates:
        states = super().start(columns, types)
        yaw_precisions, states.size_precisions = self.box_precisions(columns)
        start_yaws(states, self.yaws[columns], yaw_precisions)
        states.log_sizes = or_zero(self.log_sizes.take(columns, 0))
        return states

    def correct_boxes(
        self, states: GroundStates, owners: Groups, columns: Ints, is_short: Mask
    ) -> None:
        """`is_short` [pairs, 2] marks the lengths and widths that show only a part."""
        yaw_precisions, weights = self.box_precisions(columns)
        correct_yaws(states, owners, self.yaws[columns], yaw_precisions)

        rows = owners.keys
        believed = states.log_sizes.take(rows, 0)
        errors = self.log_sizes.take(columns, 0) - believed.take(owners.of_row, 0)  # [pairs, T, 3]
        if np.count_nonzero(is_short):
            weights[:, :, :2] *= np.where(is_short, PARTIAL_BOX_WEIGHT, 1.0)[:, None]
        precision = states.size_precisions.take(rows, 0) + owners.sum(weights)  # 1/P += sum of 1/R
        pull = owners.sum(weights * or_zero(errors))
        states.log_sizes[rows] = believed + pull / (precision + 1e-300)  # x += P sum of r/R
        states.size_precisions[rows] = precision

    def box_precisions(self, columns: Ints) -> tuple[Floats, Floats]:
        """Return 1 / R of the yaws [pairs], and of the sizes [pairs, T, 3]; 0 for one not given."""
        detectors, trust = self.batch.detector[columns], 1 / self.variance_factor[columns]
        of_sizes = trust[:, None] * self.sensor.size_precision.take(detectors, 0)
        is_given = ~np.isnan(self.log_sizes.take(columns, 0))
        return trust * self.sensor.yaw_precision[detectors], of_sizes[:, :, None] * is_given


class GroundBoxCandidates(PointCandidates):
    """A lidar sees the near faces. A box that has lost or gained one end keeps the other."""

    _reading: GroundBoxReading

    def __init__(
        self,
        reading: GroundBoxReading,
        states: GroundStates,
        rows: Ints,
        columns: Ints,
        noises: Floats,
        types: Ints,
        sides: Floats,
    ) -> None:
        """`types` and `sides` are the likeliest type, length and width of each pair's object."""
        super().__init__(reading, states, rows, columns, noises)
        axes = box_axes(states.yaw[rows])
        offsets = applied(
            axes, self._places - states.means.take(rows, 0)[:, FREE, :2]
        )  # forward and left
        lost = sides - np.exp(reading.log_sizes[columns, types, :2])  # [pairs, 2]
        tolerance = reading.sensor.size_tolerance[reading.batch.detector[columns], types]
        shifts, distances = np.abs(lost) / 2, np.abs(offsets)  # shifts: if one end has stayed
        differs = (2 * shifts > tolerance[:, None] * sides) & (sides > 0)
        keeps_an_end = differs & (np.abs(distances - shifts) < _SAME_END * shifts)

        self._is_short = keeps_an_end & (lost > 0)
        is_inside = 2 * distances < sides
        self._is_within = differs[:, 0] & (lost[:, 0] > 0) & is_inside[:, 0] & is_inside[:, 1]
        self._growth = None
        if np.count_nonzero(keeps_an_end):
            shifts = np.where(keeps_an_end, shifts, 0.0)
            self._places -= applied(transposed(axes), np.copysign(shifts, offsets) * self._is_short)
            # A box that has grown shows more of the object, whose centre was that much less known.
            self._growth = (shifts * ~self._is_short).max(axis=1) ** 2

    def correct(self, pairs: Ints) -> None:
        owners = Groups(self.rows[pairs])
        if self._growth is not None and np.count_nonzero(self._growth[pairs]):
            growth = self._growth[pairs]
            widening = growth[owners.largest(growth), None, None, None] * _IDENTITY
            self._states.covariances[owners.keys, :, :2, :2] += widening
        self._correct_points(owners, pairs)
        is_short = self._is_short.take(pairs, 0)
        self._reading.correct_boxes(self._states, owners, self.columns[pairs], is_short)

    def parts(self, pairs: Ints) -> Ints:
        """A smaller box within an object, from a scan that has reported it, is another part."""
        if not (np.count_nonzero(self._is_within) and self._reading.sensor.space.is_solid):
            return NO_ROWS
        scans = self._reading.batch.scan[self.columns]
        has_reported = np.zeros((len(self._states), len(self._reading.batch.scans)), dtype=bool)
        has_reported[self.rows[pairs], scans[pairs]] = True
        return self.columns[self._is_within & has_reported[self.rows, scans]]

    def completions(self, pairs: Ints) -> tuple[Floats, Mask]:
        """Return how far each whole box's centre is from the detected, and the sides that lack."""
        detected = self._reading.places[self.columns[pairs]]
        return self._places[pairs] - detected, self._is_short[pairs]

    def _widened_noises(self) -> Floats:
        if self._growth is None:
            return self._noises
        return self._noises + self._growth[:, None, None] * _IDENTITY
