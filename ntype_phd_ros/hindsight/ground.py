"""The boxes of whole tracks on the ground."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.fused.contracts import Shapes
from ntype_phd_ros.core.matrices import applied, transposed
from ntype_phd_ros.core.rows import Groups, row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.boxes import box_axes
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import RATE, VALUE, YAW, Z
from ntype_phd_ros.hindsight import dynamics
from ntype_phd_ros.hindsight.dynamics import Drifts, Measured
from ntype_phd_ros.hindsight.observations import Observations
from ntype_phd_ros.hindsight.paths import Paths, discounted
from ntype_phd_ros.hindsight.smoother import Gaussians, Series
from ntype_phd_ros.hindsight.verdicts import Verdicts

_SLOW, _CALM = 0.7, 0.2  # m/s that noise gives an object that stands: at most, and as a rule
_SHORTEST_STOP = 1.0  # seconds
_STOP_SIGMAS = 2.0  # how far it may seem to get in one stop
_STILL = 0.01  # m/s
_WILD_YAW = 0.4  # radians from the track's axis, at which a yaw counts half
_AXIS_FREEDOM = 4.0  # Twice an angle has four times its variance.
_KEPT_FRONT = 0.3  # the lead that it takes to turn round a front that earlier rows have


def ground_shapes(
    paths: Paths, seen: Observations, verdicts: Verdicts, settings: Settings, fronts: Floats
) -> Shapes:
    """`verdicts` are by row. `fronts` [rows] is the yaw of a row that is out already, or NaN."""
    positions = Measured(_centres(seen, verdicts.sizes[paths.rows]), seen.position_precision)
    x, P = _motion(paths, seen, positions, verdicts.types, settings)
    drifts = dynamics.of_z_and_yaw(settings, verdicts.types)
    axes, covariances = _z_and_yaws(paths, seen, drifts, fronts)
    space, types = GroundSpace(), verdicts.types.argmax(axis=1)
    space.configure(settings)
    return Shapes(
        positions=np.column_stack([x[:, :2], axes[:, Z, VALUE]]),
        velocities=x[:, 2:],
        covariances=P,
        sizes=verdicts.sizes,
        yaws=axes[:, YAW, VALUE],
        climb_rates=axes[:, Z, RATE] * space.climbs[types] if settings.climbs else None,
        yaw_rates=axes[:, YAW, RATE] * space.drives[types],
        yaw_rate_variances=covariances[:, YAW, RATE, RATE] + space.unfollowed_turn[types],
    )


def _centres(seen: Observations, sizes: Floats) -> Floats:
    """A sensor sees the near faces, so a box of the wrong size is wrong at its far ones."""
    lacking = (sizes[:, :2] - np.exp(seen.log_size[:, :2])) * (seen.size_precision[:, :2] > 0)
    axes = box_axes(seen.axes[:, YAW])
    return seen.position + applied(transposed(axes), seen.outward * lacking / 2)


def _motion(
    paths: Paths, seen: Observations, positions: Measured, types: Floats, settings: Settings
) -> Gaussians:
    """Smooth once to find the wild detections and the stops, and then again."""
    drifts = dynamics.of_ground_positions(settings, types)
    velocities = Measured(seen.velocity, seen.velocity_precision)
    first = paths.smoothed(drifts, positions, velocities)
    stands = _stops(paths, first, types, settings)

    def hold_still(series: Series) -> None:
        series.z[stands, 2:], series.W[stands, 2:, 2:] = 0.0, np.eye(2) / _STILL**2

    positions = discounted(positions, paths.misfits(positions, first.means[:, :2]), 2)
    velocities = discounted(velocities, paths.misfits(velocities, first.means[:, 2:]), 2)
    x, P = paths.smoothed(drifts, positions, velocities, hold_still)
    x[stands, 2:] = 0.0
    return Gaussians(x, P)


def _stops(paths: Paths, states: Gaussians, types: Floats, settings: Settings) -> Mask:
    """Mark the runs of rows in which an object is slow, and gets nowhere."""
    x, P = states
    may_stand = np.array([kind.motion != "free" for kind in settings.type.values()])
    squared_speeds = row_sums(x[:, 2:] ** 2)
    is_slow = paths.mean_speeds(x[:, :2], _SHORTEST_STOP) < _SLOW
    is_slow &= may_stand[types.argmax(axis=1)]
    runs = Groups((np.diff(2 * paths.tracks.of_row + is_slow, prepend=-1) != 0).cumsum())
    first, last = runs.starts, runs.ends
    lasted = paths.times[last] - paths.times[first]
    variances = P[:, 0, 0] + P[:, 1, 1]
    wander = 2 * types[first].dot(settings.by_type("position_drift") ** 2) * lasted
    reach = _STOP_SIGMAS**2 * (variances[first] + variances[last] + wander)
    is_whole = last - first + 1 == np.bincount(paths.tracks.of_row)[paths.tracks.of_row[first]]
    stays = row_sums((x[last, :2] - x[first, :2]) ** 2) < reach
    is_stop = is_slow & (stays & (is_whole | (lasted >= _SHORTEST_STOP)))[runs.of_row]

    # It is slow too while it brakes or pulls away, so only what lies between calm rows counts.
    is_calm = squared_speeds < _CALM**2
    is_calm[paths.tracks.starts] = is_calm[paths.tracks.ends] = True
    so_far = is_calm.cumsum()
    follows_one = so_far > (so_far - is_calm)[first][runs.of_row]
    return is_stop & follows_one & (is_calm | (so_far < so_far[last][runs.of_row]))


def _z_and_yaws(paths: Paths, seen: Observations, drifts: Drifts, fronts: Floats) -> Gaussians:
    """Return z and the yaw, each with its rate: [rows, 2, 2]."""
    if not seen.axis_precisions.any():
        return Gaussians(np.zeros((len(paths), 2, 2)), drifts.first_rate[..., None] * np.eye(2))
    axes = _axes(paths, seen, drifts)[paths.rows]
    turns = (seen.axes[:, YAW] - axes + math.pi / 2) % math.pi - math.pi / 2  # A flip is no turn.
    values, precisions = seen.axes.copy(), seen.axis_precisions.copy()
    values[:, YAW] = axes + turns
    precisions[:, YAW] /= 1 + (turns / _WILD_YAW) ** 4
    measured = Measured.separately(values, precisions)
    misfits = paths.misfits(measured, paths.smoothed(drifts, measured).means[..., :1])
    smoothed = paths.smoothed(drifts, discounted(measured, misfits, 1))
    yaws = smoothed.means[:, YAW, VALUE]

    # The front is the end that most detections point to.
    tracks, count = paths.tracks.of_row, len(paths.tracks.keys)
    has_yaw, owners = seen.axis_precisions[:, YAW] > 0, tracks[paths.rows]
    votes = np.bincount(owners, has_yaw, count)
    leads = np.bincount(owners, has_yaw * np.cos(seen.axes[:, YAW] - yaws[paths.rows]), count)
    leads += _KEPT_FRONT * votes * np.bincount(tracks, np.nan_to_num(np.cos(fronts - yaws)), count)
    yaws = (yaws + math.pi * (leads >= 0)[tracks]) % (2 * math.pi) - math.pi
    smoothed.means[:, YAW, VALUE] = yaws * (votes > 0)[tracks]
    return smoothed


def _axes(paths: Paths, seen: Observations, drifts: Drifts) -> Floats:
    """Return roughly the direction of each row's box, either way round, with no jumps."""
    angles = 2 * seen.axes[:, YAW]  # blind to flips
    doubled = np.column_stack([np.cos(angles), np.sin(angles)])
    precisions = seen.axis_precisions[:, YAW, None].repeat(2, axis=1) / _AXIS_FREEDOM
    of_yaw = Drifts(*(part[:, [1, 1]] * _AXIS_FREEDOM for part in drifts))
    cos, sin = paths.smoothed(of_yaw, Measured.separately(doubled, precisions)).means[..., 0].T
    return np.unwrap(np.arctan2(sin, cos)) / 2
