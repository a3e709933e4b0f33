"""The ground that each track covers, now and on its predicted path, as points.

A box that moves without turning covers three parallelograms: itself, and what each of its two
leading sides passes over. Filling those gives each place once, with the time when it is reached.
"""

from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.boxes import box_axes
from ntype_phd_ros.core.tracks import Tracks

UNKNOWN_SIZE = 0.5  # m, about that of a person
_CLEARLY_MOVING = 0.5  # m/s; below that, the direction of a velocity is noise
_LONGEST = 1e9  # m, so that every point is finite as a float32
_SLIVER, _ROUNDING = 0.5, 1e-6  # in spacings
_FEWEST_POINTS = 4  # of a parallelogram: its corners


class Footprints(NamedTuple):
    sizes: Floats  # [n, 3] none of them 0
    yaws: Floats  # [n]
    is_moving: Mask  # [n]


class Patches(NamedTuple):
    """Parallelograms, in x, y and the time ahead: corner + s across + t along, from 0 to 1."""

    corners: Floats  # [k, 3]
    across: Floats  # [k, 3]
    along: Floats  # [k, 3]


class Sweep(NamedTuple):
    points: Floats  # [3, m] x, y and the seconds until the track gets there
    is_thinned: bool  # some are further apart than was asked


def footprints(tracks: Tracks, settings: Settings) -> Footprints:
    """Return each track's box. A side that was never measured is its type's, or `UNKNOWN_SIZE`."""
    typical = np.column_stack([settings.by_type(side) for side in ("length", "width", "height")])
    typical = np.where(typical > 0, typical, UNKNOWN_SIZE)[tracks.type_probabilities.argmax(axis=1)]
    sizes = np.where(tracks.sizes > 0, tracks.sizes, typical)
    vx, vy = tracks.velocities.T
    is_moving = np.hypot(vx, vy) > _CLEARLY_MOVING
    # A measured box lies along its yaw, even at 0. A type's box with no heading lies along its
    # path. If it stands too it may lie any way, so it is made square.
    is_loose = (tracks.yaws == 0) & ~tracks.sizes[:, :2].all(axis=1)
    sizes[is_loose & ~is_moving, :2] = sizes[is_loose & ~is_moving, :2].max(axis=1, keepdims=True)
    yaws = np.where(is_loose & is_moving, np.arctan2(vy, vx), tracks.yaws)
    return Footprints(sizes, yaws, is_moving)


def sweep(tracks: Tracks, settings: Settings) -> Sweep:
    """Fill each footprint, and all that it covers at constant velocity within the horizon."""
    patches = _patches(tracks, settings)
    is_box = np.arange(len(patches.corners)) < len(tracks)
    wanted = _lattices(patches, is_box, settings.obstacle_spacing)
    needs = np.multiply(*wanted)
    most = _fair_share(needs, settings.obstacle_max_points)
    columns, rows = _thinned(*wanted, most)

    patch_of_row = np.arange(len(rows)).repeat(rows)
    depth_shares = (_ranks(rows) + ~is_box[patch_of_row]) / (rows - is_box)[patch_of_row]
    starts = patches.corners[patch_of_row] + depth_shares[:, None] * patches.along[patch_of_row]
    steps, counts = (patches.across / (columns - 1)[:, None])[patch_of_row], columns[patch_of_row]
    points = starts.T.repeat(counts, axis=1) + _ranks(counts) * steps.T.repeat(counts, axis=1)
    return Sweep(points, bool((needs > most).any()))


def _patches(tracks: Tracks, settings: Settings) -> Patches:
    """Return all boxes, then the paths of their leading ends, and then of their leading flanks."""
    sizes, yaws, _ = footprints(tracks, settings)
    horizon, axes = settings.obstacle_horizon, box_axes(yaws)
    travel = np.clip(tracks.velocities * horizon, -_LONGEST, _LONGEST)
    lengths = np.clip(sizes[:, :2], 1 / _LONGEST, _LONGEST)
    # Each side of the box, pointing the way that it moves. They meet in its leading corner.
    leads = np.copysign(lengths, (axes @ travel[:, :, None])[:, :, 0])
    length, width = (leads[:, :, None] * axes).transpose(1, 0, 2)
    corners = tracks.positions[:, :2] + (length + width) / 2

    patches = np.zeros((3, 3, len(tracks), 3))
    patches[0, :, :, :2] = corners
    patches[1, :, :, :2] = -width, -width, -length
    patches[2, :, :, :2] = -length, travel, travel
    patches[2, 1:, :, 2] = horizon
    return Patches(*patches.reshape(3, -1, 3))


def _lattices(patches: Patches, is_box: Mask, spacing: float) -> tuple[Floats, Floats]:
    """Return how many columns and rows of points fill each patch. A row lies `across` it."""
    (ax, ay), (bx, by) = patches.across[:, :2].T, patches.along[:, :2].T
    widths = np.hypot(ax, ay)
    depths = abs(ax * by - ay * bx) / widths  # area / width
    gaps, steps = np.maximum(np.ceil(np.array([widths, depths]) / spacing - _ROUNDING), 1)
    # A side's path needs no first row, which the box has, and no row at all if it is a sliver.
    return gaps + 1, np.where(is_box, steps + 1, steps * (depths > _SLIVER * spacing))


def _fair_share(needs: Floats, total: int) -> float:
    """Return the most that each may have of the total, if those that need less get their need."""
    needs = np.sort(needs)
    shares = (total - (needs.cumsum() - needs)) / np.arange(len(needs), 0, -1)
    short = shares[shares < needs]
    return max(short[0], _FEWEST_POINTS) if len(short) else total


def _thinned(columns: Floats, rows: Floats, most: float) -> tuple[Ints, Ints]:
    """Return lattices of at most that many points, which keep their corners."""
    kept = np.sqrt(most / np.maximum(columns * rows, most))
    columns = np.clip(np.round(columns * kept), 2, most // np.clip(rows, 1, 2))
    return columns.astype(int), np.minimum(rows, most // columns).astype(int)


def _ranks(counts: Ints) -> Ints:
    """Return 0, 1, 2, 0, 1 for the counts 3 and 2."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
