"""The smoother against the one large least-squares problem that it solves."""

import numpy as np
import pytest

from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.hindsight.dynamics import Drifts, Measured, series
from ntype_phd_ros.hindsight.smoother import Smoother


def solved(F, Q, z, W):
    """Return the means and covariances of one track, from its joint information matrix."""
    count, size = z.shape
    links, precisions = np.eye(count * size), np.zeros((2, count * size, count * size))
    blocks = [slice(row * size, (row + 1) * size) for row in range(count)]
    for row, block in enumerate(blocks):
        precisions[:, block, block] = np.linalg.inv(Q[row]), W[row]
        if row:
            links[block, blocks[row - 1]] = -F[row]
    covariance = np.linalg.inv(links.T @ precisions[0] @ links + precisions[1])
    pull = precisions[1] @ z.ravel()
    pull[:size] += np.linalg.solve(Q[0], z[0])
    return (covariance @ pull).reshape(count, size), np.array([covariance[b, b] for b in blocks])


def test_tracks_of_any_length_with_gaps_are_smoothed_and_filtered_exactly():
    random, labels = np.random.default_rng(0), np.repeat([1, 2, 3, 4], [5, 1, 9, 5])
    count, tracks = len(labels), Groups(labels)
    roots = random.normal(size=(count, 2, 2))
    is_seen = np.isin(np.arange(count), tracks.starts) | (random.random(count) < 0.6)
    precisions = (roots @ roots.swapaxes(1, 2) + np.eye(2)) * is_seen[:, None, None]
    measured = Measured(random.normal(size=(count, 2)), precisions)
    drifts = Drifts(*random.uniform(0.5, 2, (3, count, 2)))
    whole = series(tracks, random.uniform(0.2, 1, count).cumsum(), drifts, measured)
    smoothed, filtered = Smoother(tracks).smoothed(whole), Smoother(tracks).filtered(whole)
    for label in tracks.keys:
        (rows,) = (labels == label).nonzero()
        for found, right in zip(smoothed, solved(*(part[rows] for part in whole)), strict=True):
            np.testing.assert_allclose(found[rows], right, atol=1e-8)
        early = rows[:3]
        for found, right in zip(filtered, solved(*(part[early] for part in whole)), strict=True):
            np.testing.assert_allclose(found[early[-1]], right[-1], atol=1e-8)


def test_measurements_of_one_moment_count_as_their_weighted_mean():
    far = 5e6  # as in a map frame
    places = far + np.array([[0.0, 0.0], [4.0, 8.0], [1.0, 1.0]])
    precisions = np.array([np.diag([1.0, 1.0]), np.diag([3.0, 0.0]), np.zeros((2, 2))])
    pooled = Measured(places, precisions).pooled(np.array([0, 0, 2]), 3)
    assert pooled.values[0] - far == pytest.approx([3.0, 0.0], abs=1e-6)
    assert pooled.precisions.diagonal(0, 1, 2).tolist() == [[4, 1], [0, 0], [0, 0]]
