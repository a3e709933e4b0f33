"""Linear algebra on stacks of small matrices [..., k, k] and vectors [..., k]."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats

_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def transposed(matrices: Floats) -> Floats:
    # A copy, because NumPy multiplies contiguous stacks several times faster.
    return matrices.swapaxes(-1, -2).copy()


def symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.swapaxes(-1, -2)) / 2


def applied(matrices: Floats, vectors: Floats) -> Floats:
    """Return M v for each matrix and vector."""
    return (matrices @ vectors[..., None])[..., 0]


def outer(vectors: Floats) -> Floats:
    """Return v v' for each vector."""
    return vectors[..., :, None] * vectors[..., None, :]


def determinant(covariances: Floats) -> Floats:
    if covariances.shape[-1] != 2:
        return np.linalg.det(covariances)
    squares = covariances[..., 0, 0] * covariances[..., 1, 1]
    # The floor holds where rounding has made a very flat ellipse singular.
    return np.maximum(squares - covariances[..., 0, 1] ** 2, 1e-12 * squares)


def inverse(covariances: Floats) -> Floats:
    """Invert symmetric, positive definite matrices. The 2 x 2 case is written out for speed."""
    if covariances.shape[-1] != 2:
        return np.asarray(np.linalg.inv(covariances), float)
    adjugates = covariances[..., ::-1, ::-1] * _COFACTOR_SIGNS
    return adjugates / determinant(covariances)[..., None, None]


def solved(A: Floats, B: Floats) -> Floats:
    """Return inv(A) B, even where rounding has made an A singular."""
    try:
        return np.asarray(np.linalg.solve(A, B), float)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(A) @ B, float)


def squared_distances(vectors: Floats, covariances: Floats, determinants: Floats) -> Floats:
    """Return v' inv(C) v. The 2 x 2 case is written out, with the determinants of C."""
    if covariances.shape[-1] != 2:
        return (vectors * applied(inverse(covariances), vectors)).sum(axis=-1)
    x, y = vectors[..., 0], vectors[..., 1]
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    return np.abs(x * (yy * x - 2 * xy * y) + xx * y * y) / determinants
