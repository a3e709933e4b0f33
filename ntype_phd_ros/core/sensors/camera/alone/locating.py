"""From the boxes of one object to a measurement of its place and its size, by least squares."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import applied, inverse, transposed
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.sensors.camera.alone.bodies import Bodies
from ntype_phd_ros.core.sensors.camera.alone.contacts import Contacts
from ntype_phd_ros.core.sensors.camera.alone.lasting_error import Residuals
from ntype_phd_ros.core.spaces.ground.states import GroundMeasurements

_ROUNDS = 2
_UNMEASURED = np.eye(2) / 1e4  # 1/m²
_MOST_RESIZE = 0.5  # in the log
_Z_PRECISION = 400.0  # 1/m²
_SIDE_OF_SIZE = [0, 0, 1]  # length and width are both the girth


def located(
    contacts: Contacts,
    bodies: Bodies,
    owners: Groups,
    covariances: Floats,
    steps: Floats,
    blurs: Floats,
    types: int,
) -> tuple[GroundMeasurements, Residuals]:
    """Return a measurement for each pair, and what is left of its edges.

    Args:
        contacts: of the pairs.
        bodies: one for each pair.
        owners: the pairs of each object.
        covariances: [objects, 2, 2] of the body's place, before these boxes.
        steps: [pairs, 2] from that place to about where it is, which tells the hidden edges.
        blurs: [pairs, 4] the variance of the overhangs there.
        types: how many there are.
    """
    contacts = contacts.about(steps)
    normals, priors = contacts.normals, inverse(covariances)
    y = contacts.overhangs + applied(normals, steps)
    for _ in range(_ROUNDS):  # Each round weighs the edges anew.
        weights, hidden = contacts.weights(y, blurs)
        weighted = transposed(normals) * (weights / contacts.variances)[:, None]  # H' W
        P = inverse(owners.sum(weighted @ normals) + priors)
        steps = -applied(P, owners.sum(applied(weighted, contacts.overhangs)))[owners.of_row]
        y, blurs = contacts.overhangs + applied(normals, steps), contacts.spreads(P[owners.of_row])
    noises = inverse(weighted @ normals + _UNMEASURED)  # R = inv(H' W H)
    resize, precisions = _resized(contacts, owners, weights, priors)
    precisions[:, 0] *= bodies.known_shape + 1e-6  # A car seen end on is not a narrow one.
    log_sizes = np.log(bodies.sizes) + resize[:, _SIDE_OF_SIZE]
    measured = GroundMeasurements(
        positions=bodies.places + steps - applied(noises @ weighted, y),
        noises=noises,
        axes=bodies.sizes[:, 2:] * (0.5, 0.0),
        axis_precisions=np.tile((_Z_PRECISION, 0.0), (len(bodies), 1)),
        log_sizes=log_sizes[:, None].repeat(types, 1),
        size_precisions=precisions[:, None, _SIDE_OF_SIZE].repeat(types, 1),
    )
    free = np.maximum(1 - weights * blurs / contacts.variances, 0.0)
    exposed = ~contacts.is_cut * (1 - contacts.covered[:, None]) ** 4
    return measured, Residuals(
        y, contacts.variances, weights, free, hidden, exposed, contacts.effects()
    )


def _resized(
    contacts: Contacts, owners: Groups, weights: Floats, priors: Floats
) -> tuple[Floats, Floats]:
    """Return the change [pairs, 2] of the log girth and height, and each pair's share of precision.

    A taller body further off looks much the same, so the place is solved for too, and left out.
    """
    H = np.concatenate([contacts.normals, contacts.by_size], axis=2)
    weighted = transposed(H) * (weights / contacts.noises)[:, None]
    A, b = owners.sum(weighted @ H), -owners.sum(applied(weighted, contacts.overhangs))
    through_place = A[:, 2:, :2] @ inverse(A[:, :2, :2] + priors)
    precisions = (A[:, 2:, 2:] - through_place @ A[:, :2, 2:]).diagonal(0, 1, 2).clip(1e-6)
    resize = (b[:, 2:] - applied(through_place, b[:, :2])) / precisions
    shares = precisions / np.bincount(owners.of_row)[:, None]
    return resize.clip(-_MOST_RESIZE, _MOST_RESIZE)[owners.of_row], shares[owners.of_row]
