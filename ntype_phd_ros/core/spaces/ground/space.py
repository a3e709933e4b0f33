"""The ground space: how its states start, move, are compared and updated, and are published."""

import math

import numpy as np

from ntype_phd_ros.core import kalman
from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints
from ntype_phd_ros.core.fused.contracts import Neighbours, Pairs, Shapes
from ntype_phd_ros.core.matrices import outer
from ntype_phd_ros.core.motion import ACCELERATION_TIME
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground import boxes
from ntype_phd_ros.core.spaces.ground.heading import yaw_innovations
from ntype_phd_ros.core.spaces.ground.modes import ONLY_POSITION, Modes, merged, standing
from ntype_phd_ros.core.spaces.ground.states import (
    FREE,
    RATE,
    VALUE,
    YAW,
    GroundMeasurements,
    GroundStates,
    Z,
)
from ntype_phd_ros.core.spaces.ground.type_evidence import TypeEvidence
from ntype_phd_ros.core.spaces.neighbours import gaussian_neighbours
from ntype_phd_ros.core.tracks import Tracks

SPLIT_TIME = 1.8  # seconds of nothing but parts, after which the whole box is no longer believed
_LONGEST_PART_STEP = 0.3  # seconds that one scan adds to that
_LASTING = 0.3  # seconds' worth of `position_drift`
_MAY_BE_STANDING = 0.25
_CLEAR_TURN = 0.15  # rad/s
_TURN_TIME = 10.0  # seconds over which a rate of turn dies away
_TURNING_AT_BIRTH = 0.2  # seconds' worth of change in the rate of turn
_IDENTITY = np.eye(2)


class GroundSpace:
    birth_density: Floats
    last_jump = -math.inf  # when a sensor last found that the frame had jumped

    def configure(self, settings: Settings) -> None:
        area = 2 * math.pi * settings.by_type("birth_position_std") ** 2
        density = settings.by_type("birth_density")
        self.birth_density = np.where(density > 0, density, settings.by_type("birth_weight") / area)
        self.is_solid = not settings.in_pixels  # One image box may lie within another.
        self.modes, self._types = Modes(settings), TypeEvidence(settings)
        self._size_drift = settings.by_type("size_drift") ** 2
        climb = settings.by_type("climb_noise") ** 2 * max(1 / settings.rate, ACCELERATION_TIME)
        drives = [kind.motion == "drives" for kind in settings.type.values()]
        turn = settings.by_type("turn_rate") ** 2 * drives
        z, yaw = settings.by_type("vertical_noise") ** 2, settings.by_type("turn_noise") ** 2
        # [T] Only what drives has a rate of turn. For the rest, 0 is off by a second's turning.
        self.drives, self.unfollowed_turn = np.array(drives), np.where(drives, 0.0, yaw)
        self.climbs, self._has_climbers = climb > 0, settings.climbs  # [T], and any
        # [T, axes, 2] the variances that a value and its rate gain in a second.
        self.axis_drifts = np.array([[z, climb], [yaw, turn]]).transpose(2, 0, 1)
        first_climb = self.climbs * self.modes.speed_variance
        self.first_rate_variances = np.column_stack([first_climb, turn * _TURNING_AT_BIRTH])
        self._offset_columns = len(settings.detectors) * settings.by_detector("lasting_error").any()
        self._lasting_time = settings.lasting_time

    def no_states(self) -> GroundStates:
        nothing = GroundMeasurements(np.empty((0, 2)), np.empty((0, 2, 2)))
        return self.start(nothing, np.empty((0, len(self.birth_density))))

    def start(self, measured: GroundMeasurements, types: Floats) -> GroundStates:
        count = len(types)
        axes, covariances = np.zeros((count, 2, 2)), np.zeros((count, 2, 2, 2))
        covariances[..., RATE, RATE] = types.dot(self.first_rate_variances)
        covariances[..., VALUE, VALUE], last_yaw = kalman.UNKNOWN, np.full(count, np.nan)
        if measured.axes is not None and measured.axis_precisions is not None:
            axes[..., VALUE] = measured.axes
            covariances[..., VALUE, VALUE] = 1 / (measured.axis_precisions + 1 / kalman.UNKNOWN)
            np.copyto(last_yaw, measured.axes[:, YAW], where=measured.axis_precisions[:, YAW] > 0)
        sizes, precisions = measured.log_sizes, measured.size_precisions
        if sizes is None or precisions is None:
            sizes, precisions = np.zeros((2, *types.shape, 3))
        motion = self.modes.start(measured, types)
        zeros = np.zeros((5, count))
        states = GroundStates(*motion, axes, covariances, sizes, precisions, last_yaw, *zeros)
        if measured.z_scatter is not None:
            states.z_scatter = measured.z_scatter
        if self._offset_columns:
            states.offsets = np.zeros((count, self._offset_columns, 2))
            states.offset_shares = np.ones((count, self._offset_columns))
        self.modes.update_velocities(states, np.arange(count), measured)
        return states

    def predict(self, states: GroundStates, types: Floats, dt: float) -> None:
        self.modes.predict(states, types, dt)
        # Only a vehicle that moves has a rate of turn, and only a type that climbs a rate of z.
        moves = np.maximum(1 - standing(states), 0.0)
        F = np.empty(states.axis_covariances.shape)
        F[:] = (1.0, dt), (0.0, 1.0)
        F[:, Z, RATE, RATE] = types.dot(self.climbs) ** dt
        F[:, YAW, RATE, RATE] = math.exp(-dt / _TURN_TIME) * moves**dt
        drifts = types.dot(dt * self.axis_drifts.reshape(-1, 4))
        drifts[:, -1] *= moves
        Q = drifts.reshape(-1, 2, 2, 1) * _IDENTITY
        states.last_yaw += dt * states.axes[:, YAW, RATE]
        x, P = states.axes, states.axis_covariances
        states.axes, states.axis_covariances = kalman.predict(x, P, F, Q)
        size_drift = types.dot(self._size_drift * dt)[:, None, None]
        states.size_precisions /= 1 + states.size_precisions * size_drift  # P += q dt
        states.coasted += dt
        if states.offsets is not None and states.offset_shares is not None:
            kept = math.exp(-dt / self._lasting_time)
            states.offsets *= kept
            states.offset_shares = 1 - kept**2 * (1 - states.offset_shares)

    def compare(
        self,
        states: GroundStates,
        types: Floats,
        rows: Ints,
        columns: Ints,
        measured: GroundMeasurements,
    ) -> Pairs:
        """Weigh the pairs by their positions and velocities. `types` are [pairs, T]."""
        return Pairs(rows, columns, *self.modes.compare(states, types, rows, measured), measured)

    def update(self, states: GroundStates, owners: Groups, measured: GroundMeasurements) -> None:
        rows, of_pair = owners.keys, owners.keys[owners.of_row]
        self.modes.update(states, owners, measured)
        self.modes.update_velocities(states, of_pair, measured)
        if measured.axes is not None and measured.axis_precisions is not None:
            has_sides = measured.size_precisions is not None
            self._update_axes(states, owners, measured.axes, measured.axis_precisions, has_sides)
        if measured.z_scatter is not None:
            states.z_scatter[of_pair] = measured.z_scatter
        if measured.is_partial is not None and (
            np.count_nonzero(measured.is_partial) or np.count_nonzero(states.partial_time)
        ):
            is_partial = owners.product(measured.is_partial.any(axis=1).astype(float))
            before = states.partial_time[rows]
            states.size_precisions[rows[(before > SPLIT_TIME) & (is_partial == 0)]] = 0.0
            step = np.minimum(states.coasted[rows], _LONGEST_PART_STEP)
            states.partial_time[rows] = is_partial * (before + step)
        if measured.log_sizes is not None and measured.size_precisions is not None:
            z, W = kalman.fuse_values(owners, measured.log_sizes, measured.size_precisions)
            x, precisions = states.log_sizes.take(rows, 0), states.size_precisions.take(rows, 0)
            updated = kalman.update_constant(x, precisions, z - x, W)
            states.log_sizes[rows], states.size_precisions[rows] = updated
        states.coasted[rows] = 0.0

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        return tracks.type_probabilities @ self.modes.acceleration_variance

    def neighbours(self, states: GroundStates) -> Neighbours:
        variances = states.covariances[:, FREE].diagonal(0, 1, 2)
        found = gaussian_neighbours(states.means[:, FREE], variances)
        if not len(found.one):
            return found
        one, other, are_near, are_alike = found
        is_level = boxes.are_level(states, one, other)
        return Neighbours(one, other, are_near & is_level, are_alike & is_level)

    def collisions(self, states: GroundStates, types: Floats) -> tuple[Ints, Ints]:
        return boxes.colliding_pairs(states, types) if self.is_solid else (NO_ROWS, NO_ROWS)

    def type_evidence(self, states: GroundStates) -> tuple[Floats, Floats]:
        x, P = states.means[:, FREE, 2:], states.covariances[:, FREE, 2:, 2:]
        by_speed, log_motion_odds = self._types.of_velocity(x, P)
        by_size = self._types.of_size(states.log_sizes, states.size_precisions)
        return by_speed * by_size, log_motion_odds

    def likely_sizes(self, states: GroundStates, types: Ints) -> tuple[Floats, Floats]:
        """Return the log sizes [n, 3] under these types [n], and their variances."""
        return self._types.likely(*boxes.sizes_as(states, types), types)

    def shapes(self, states: GroundStates, types: Ints) -> Shapes:
        mean, covariance = merged(states)
        velocities, axes = mean[:, 2:], states.axes
        if self.modes.count > 1:
            # It stands if it may well do so, and its speed is within one standard deviation.
            is_slow = row_sums(velocities**2) < covariance[:, 2, 2] + covariance[:, 3, 3]
            stands = is_slow & (standing(states) > _MAY_BE_STANDING)
            # Errors last, so the modes are too sure of which is right. The free one assumes least,
            # and has up to half the say, but it lags in a turn.
            say = 0.5 / (1 + (axes[:, YAW, RATE:] / _CLEAR_TURN) ** 2)
            blend = velocities + say * (states.means[:, FREE, 2:] - velocities)
            velocities = np.where(stands[:, None], 0.0, blend)
            # The covariance is that of the error of what is published, which is not the mean.
            covariance[:, 2:, 2:] += outer(velocities - mean[:, 2:])
        # The filter follows where the object seems to be, and errors that last are on top of that.
        covariance += (_LASTING * self.modes.drift_variance[types])[:, None, None] * ONLY_POSITION
        log_sizes, precisions = boxes.sizes_as(states, types)
        turn_variances = states.axis_covariances[:, YAW, RATE, RATE]
        return Shapes(
            positions=np.concatenate([mean[:, :2], axes[:, Z, :RATE]], axis=1),
            velocities=velocities,
            covariances=covariance,
            sizes=np.exp(self._types.blended(log_sizes, precisions, types)) * (precisions > 0),
            yaws=(axes[:, YAW, VALUE] + math.pi) % (2 * math.pi) - math.pi,
            climb_rates=axes[:, Z, RATE] * self.climbs[types] if self._has_climbers else None,
            yaw_rates=axes[:, YAW, RATE] * self.drives[types],
            yaw_rate_variances=turn_variances + self.unfollowed_turn[types],
        )

    def _update_axes(
        self, states: GroundStates, owners: Groups, z: Floats, W: Floats, has_sides: bool
    ) -> None:
        rows, yaws, yaw_precisions = owners.keys, z[:, YAW], W[:, YAW]
        z, W = kalman.fuse_values(owners, z, W)
        y, W = z - states.axes[rows, :, VALUE], W.copy()
        if not owners.is_one_each:  # Of several detections at once, the best gives the heading.
            best = owners.largest(yaw_precisions)
            yaws, yaw_precisions = yaws[best], yaw_precisions[best]
        if len(has := yaw_precisions.nonzero()[0]) < len(rows) and has_sides:
            # Until a heading is measured, the box lies along the axes of its sensor.
            is_upright = (yaw_precisions == 0) & np.isnan(states.last_yaw[rows])
            states.axes[rows[is_upright], YAW, VALUE] = yaws[is_upright]
        if len(has):
            turned = yaw_innovations(states, rows[has], yaws[has], yaw_precisions[has])
            y[has, YAW], W[has, YAW] = turned
        x, P = states.axes.take(rows, 0), states.axis_covariances.take(rows, 0)
        states.axes[rows], states.axis_covariances[rows] = kalman.update_value(x, P, y, W)
