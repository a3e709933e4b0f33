"""How alike a track and a true object are, from 0 to 1: by their distance, or by their boxes."""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.scoring.alignment import Rows

_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
SLACK = float(np.finfo(float).eps)  # by which a similarity may miss a threshold, as in TrackEval


class Pairs(NamedTuple):
    """Rows of the truth and of the tracks that are alike at all."""

    truth: Ints
    tracks: Ints
    similarities: Floats

    def select(self, kept: Mask | Ints | slice) -> "Pairs":
        return Pairs(self.truth[kept], self.tracks[kept], self.similarities[kept])


@dataclass(frozen=True)
class Nearness:
    """1 - distance / gate, in x and y."""

    gate: float
    least = 0.0  # for a match in CLEAR MOT and IDF1

    def pairs(self, truth: Rows, tracks: Rows) -> Pairs:
        true_tree, track_tree = (cKDTree(_apart(rows, self.gate)) for rows in (truth, tracks))
        near = true_tree.sparse_distance_matrix(track_tree, self.gate, output_type="ndarray")
        return Pairs(near["i"], near["j"], 1 - near["v"] / self.gate)


@dataclass(frozen=True)
class Overlap:
    """Intersection over union (IoU): of volumes where both have a height, or else of areas."""

    least = 0.5 - SLACK

    def pairs(self, truth: Rows, tracks: Rows) -> Pairs:
        rows, columns, shared = shared_areas(truth, tracks)
        own, other = area(truth)[rows], area(tracks)[columns]
        heights = truth.column("height")[rows], tracks.column("height")[columns]
        gaps = np.abs(truth.column("z")[rows] - tracks.column("z")[columns])
        shared_heights = np.clip(sum(heights) / 2 - gaps, 0, np.minimum(*heights))
        is_solid = (np.minimum(*heights) > 0) & ("z" in truth.columns and "z" in tracks.columns)
        for values, height in zip((own, other, shared), (*heights, shared_heights), strict=True):
            values[is_solid] *= height[is_solid]
        return Pairs(rows, columns, shared / (own + other - shared)).select(shared > 0)


def area(rows: Rows) -> Floats:
    return _sides(rows).prod(axis=1)


def shared_areas(truth: Rows, tracks: Rows) -> tuple[Ints, Ints, Floats]:
    """Return rows of each side whose boxes may meet at one instant, and the area in both."""
    sides = _sides(truth), _sides(tracks)
    reaches = [np.hypot(*each.T) for each in sides]
    longest = max(each.max(initial=1.0) for each in reaches)
    points = _apart(truth, longest), _apart(tracks, longest)
    # Boxes that meet are within the larger one's diagonal, so the larger looks for the smaller.
    by_truth = _within(points[0], reaches[0], points[1])
    by_track = _within(points[1], reaches[1], points[0])[::-1]
    rows, columns = np.hstack([by_truth, by_track])
    found_by_truth = np.arange(len(rows)) < by_truth.shape[1]
    kept = found_by_truth == (reaches[0][rows] >= reaches[1][columns])
    kept &= (area(truth)[rows] > 0) & (area(tracks)[columns] > 0)
    rows, columns = rows[kept], columns[kept]

    offsets = tracks.points()[columns] - truth.points()[rows]
    own, other = sides[0][rows], sides[1][columns]
    yaws = truth.column("yaw")[rows], tracks.column("yaw")[columns]
    if np.any(yaws):
        return rows, columns, _shared_when_turned(offsets, own / 2, other / 2, *yaws)
    shared = np.clip((own + other) / 2 - np.abs(offsets), 0, np.minimum(own, other))
    return rows, columns, shared.prod(axis=1)


def _shared_when_turned(
    offsets: Floats, halves: Floats, other_halves: Floats, yaws: Floats, other_yaws: Floats
) -> Floats:
    """Press the other box's outline into the first box. What it still encloses is in both."""
    corners = _CORNERS.real * other_halves[:, :1] + 1j * _CORNERS.imag * other_halves[:, 1:]
    corners = corners * np.exp(1j * other_yaws[:, None]) + offsets @ [[1], [1j]]
    corners *= np.exp(-1j * yaws[:, None])  # [n, 4] along the first box's axes
    starts = np.stack([corners.real, corners.imag], axis=-1)
    edges, limits = np.roll(starts, -1, axis=1) - starts, halves[:, None]
    # A pressed edge bends where it crosses the line of a side.
    with np.errstate(all="ignore"):
        bends = np.concatenate(
            [(limits - starts) / edges, (-limits - starts) / edges, 0 * edges], -1
        )
    bends = np.sort(np.nan_to_num(bends).clip(0, 1))[..., 1:, None]
    outline = (starts[:, :, None] + bends * edges[:, :, None]).reshape(len(starts), -1, 2)
    x, y = outline.clip(-limits, limits).T
    return np.maximum((x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0) / 2, 0)


def _sides(rows: Rows) -> Floats:
    return np.column_stack([rows.column("length"), rows.column("width")]).clip(0)


def _apart(rows: Rows, reach: float) -> Floats:
    """Return points with a third axis, which puts other instants out of reach."""
    return np.column_stack([rows.points(), 2 * reach * rows.instants])


def _within(centres: Floats, radii: Floats, points: Floats) -> Ints:
    found = cKDTree(points).query_ball_point(centres, radii, return_sorted=False)
    rows = np.arange(len(centres)).repeat(np.fromiter(map(len, found), np.int64))
    return np.array([rows, np.fromiter(chain.from_iterable(found), np.int64)])
