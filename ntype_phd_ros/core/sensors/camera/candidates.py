"""An extended Kalman filter's update of 3D boxes by image boxes.

A box's unknowns, which `projection` lists, are taken as independent of one another.
"""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints
from ntype_phd_ros.core.matrices import applied, outer, transposed
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.sensors.camera.picture import Expectation, Picture
from ntype_phd_ros.core.sensors.camera.projection import (
    ACROSS,
    ALONG,
    LOG_SIZES,
    UNKNOWNS,
    YAW,
    Z,
    extents,
)
from ntype_phd_ros.core.spaces.ground.modes import correct_modes, merged
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import PLACE, GroundStates

_TAILS = 0.2
_LEAST_NOISE = 0.002  # radians
_LEAST_OVERLAP = 0.2
# Beyond these variances, the projection is too far from a straight line.
_WIDEST_DOUBTS = np.array([25.0, 25.0, 1.0, 0.3, 0.1, 0.1, 0.1])
_UNMEASURED = 1e4  # m²
_IDENTITY = np.eye(4)


class Boxes(NamedTuple):
    centres: Floats  # [n, 3]
    place_covariances: Floats  # [n, 2, 2]
    log_sizes: Floats  # [n, 3]
    size_variances: Floats  # [n, 3]


def likely_boxes(space: GroundSpace, states: GroundStates, types: Floats) -> Boxes:
    mean, covariance = merged(states)
    centres = np.concatenate([mean[:, PLACE], states.z[:, None]], axis=1)
    return Boxes(centres, covariance[:, PLACE, PLACE], *space.likely_sizes(states, types.argmax(1)))


class CameraCandidates:
    def __init__(
        self,
        states: GroundStates,
        types: Floats,
        boxes: Boxes,
        expected: Expectation,
        picture: Picture,
        edge_variances: Floats,
        own_types: Ints,
    ) -> None:
        """`edge_variances` [m, T], in box sizes, and `own_types` [m] are of each box's detector."""
        self.rows, self.columns, _ = rows, columns, _ = expected.overlaps(_LEAST_OVERLAP)
        self._states, self.boxes = states, Boxes(*(part.take(rows, 0) for part in boxes))
        self._is_own_type = types[rows, own_types[columns]]
        self._along = expected.rays.take(rows, 0)
        self._across = self._along[:, ::-1] * (-1.0, 1.0)

        detected = picture.edges.take(columns, 0)
        self._scales = extents(detected)[:, [0, 1, 0, 1]]  # [pairs, 4]
        shares = row_sums(edge_variances.take(columns, 0) * types.take(rows, 0))
        self._R = shares[:, None] * self._scales**2 + _LEAST_NOISE**2  # its diagonal
        self._r = detected - expected.edges.take(rows, 0)  # r = z - h(x)
        self._H, self._P = expected.jacobians.take(rows, 0), self._doubts()
        self._HPH = self._H * self._P[:, None] @ transposed(self._H)
        S = self._HPH + self._R[:, None] * _IDENTITY  # S = H P H' + R
        self._distances = row_sums(self._r * np.linalg.solve(S, self._r[..., None])[..., 0])
        # In units of the box's own size, as `box_clutter_density` is.
        spreads = np.sqrt(np.linalg.det(S / outer(self._scales)))
        self.densities = kalman.student(self._distances, _TAILS, 4) / spreads

    def correct(self, pairs: Ints) -> None:
        errors, precisions = self.measurements(pairs)
        owners = Groups(self.rows[pairs])
        places, noises = self.bearings(pairs, errors[:, ACROSS], precisions[:, ACROSS])
        correct_modes(self._states, owners, places, PLACE, noises, _TAILS)
        self._correct_heights(owners, errors[:, Z], precisions[:, Z])
        self._correct_sizes(owners, pairs, errors[:, LOG_SIZES], precisions[:, LOG_SIZES])

    def measurements(self, pairs: Ints) -> tuple[Floats, Floats]:
        """Return by how much each unknown of `boxes` is off [pairs, UNKNOWNS], and 1 / R."""
        # A box that fits badly counts for less, as Student's t has it.
        surprise = np.maximum((1 + _TAILS * self._distances[pairs]) / (1 + _TAILS * 4), 1.0)
        S = self._HPH[pairs] + (surprise[:, None] * self._R[pairs])[:, None] * _IDENTITY
        H = self._H[pairs]
        weighted = np.linalg.solve(S, H)  # inv(S) H
        information = (H * weighted).sum(axis=1) + 1e-12  # the diagonal of H' inv(S) H
        # Of each unknown, the box says what one measurement with this error and precision would.
        errors = (weighted * self._r[pairs][..., None]).sum(axis=1) / information
        precisions = information / np.maximum(1 - self._P[pairs] * information, 1e-6)
        # A person's box on a cyclist is that of the rider alone, which would shrink the whole.
        precisions *= self._is_own_type[pairs, None]
        return errors, precisions

    def parts(self, pairs: Ints) -> Ints:
        return NO_ROWS

    def _doubts(self) -> Floats:
        """Return the diagonal of P [pairs, UNKNOWNS]."""
        doubts = np.empty((len(self.rows), UNKNOWNS))
        for unknown, axis in ((ACROSS, self._across), (ALONG, self._along)):
            doubts[:, unknown] = row_sums(axis * applied(self.boxes.place_covariances, axis))
        doubts[:, Z] = self._states.z_variance[self.rows]
        doubts[:, YAW] = self._states.yaw_variance[self.rows]
        doubts[:, LOG_SIZES] = self.boxes.size_variances
        return np.minimum(doubts, _WIDEST_DOUBTS)

    def bearings(self, pairs: Ints, errors: Floats, precisions: Floats) -> tuple[Floats, Floats]:
        """Return the errors across the ray as places [pairs, 2], and their noises.

        Not the range: from a box's height it is poor, and lets a track slide along the ray.
        """
        across, along = self._across[pairs], self._along[pairs]
        variances = 1 / (precisions + 1 / _UNMEASURED)
        places = self.boxes.centres[pairs, :2] + (errors * precisions * variances)[:, None] * across
        return places, variances[:, None, None] * outer(across) + _UNMEASURED * outer(along)

    def _correct_heights(self, owners: Groups, errors: Floats, precisions: Floats) -> None:
        states, rows = self._states, owners.keys
        before = np.minimum(states.z_variance[rows], _WIDEST_DOUBTS[Z])
        states.z_variance[rows] = after = 1 / (1 / before + owners.sum(precisions))  # 1/P += 1/R
        states.z[rows] += after * owners.sum(precisions * errors)  # z += P sum of r/R

    def _correct_sizes(
        self, owners: Groups, pairs: Ints, errors: Floats, precisions: Floats
    ) -> None:
        """Only those that another detector has measured: one view cannot tell length from width."""
        states, rows = self._states, owners.keys
        before, believed = states.size_precisions[rows], states.log_sizes[rows]  # [owners, T, 3]
        measured = (self.boxes.log_sizes[pairs] + errors)[:, None]
        weights = precisions[:, None] * (before > 0)[owners.of_row]
        states.size_precisions[rows] = after = before + owners.sum(weights)  # 1/P += sum of 1/R
        pull = owners.sum(weights * (measured - believed[owners.of_row]))
        states.log_sizes[rows] = believed + pull / (after + 1e-300)  # x += P sum of r/R
