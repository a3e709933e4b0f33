"""From the boxes of one object to a measurement of its place and its size."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.matrices import applied, inverse, transposed
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.sensors.camera.wedges import Bodies, Contacts
from ntype_phd_ros.core.spaces.ground.states import GroundMeasurements

_UNMEASURED = np.eye(2) / 1e4  # 1/m²
_MOST_RESIZE = 0.5  # in the log
_Z_PRECISION = 400.0  # 1/m²
_SIDE_OF_SIZE = [0, 0, 1]  # length and width are both the girth


def located(
    contacts: Contacts,
    bodies: Bodies,
    owners: Groups,
    steps: Floats,
    blurs: Floats,
    priors: Floats,
    types: int,
) -> GroundMeasurements:
    """Return a measurement for each pair, by weighted least squares on its overhangs.

    Args:
        contacts: of the pairs.
        bodies: one for each pair.
        owners: the pairs of each object.
        steps: [pairs, 2] from the body's place to about where it is, which tells the hidden edges.
        blurs: [pairs, 4] the variance of the overhangs there.
        priors: [objects, 2, 2] the covariance of the body's place, before these boxes.
        types: how many there are.
    """
    normals, y = contacts.normals, contacts.overhangs + applied(contacts.normals, steps)
    weights = contacts.weights(y, blurs)
    weighted = transposed(normals) * (weights / contacts.variances)[:, None]  # H' W
    noises = inverse(weighted @ normals + _UNMEASURED)  # R = inv(H' W H)
    positions = bodies.places + steps - applied(noises @ weighted, y)

    # A taller body further off looks much the same, so the size is what all views leave of y.
    H = np.concatenate([normals, contacts.by_size], axis=2)
    weighted = transposed(H) * (weights / contacts.noises)[:, None]
    A, b = owners.sum(weighted @ H), -owners.sum(applied(weighted, contacts.overhangs))
    through_place = A[:, 2:, :2] @ inverse(A[:, :2, :2] + inverse(priors))
    precisions = (A[:, 2:, 2:] - through_place @ A[:, :2, 2:]).diagonal(0, 1, 2).clip(1e-6)
    resize = ((b[:, 2:] - applied(through_place, b[:, :2])) / precisions)[owners.of_row]
    log_sizes = np.log(bodies.sizes) + resize.clip(-_MOST_RESIZE, _MOST_RESIZE)[:, _SIDE_OF_SIZE]
    precisions = (precisions / np.bincount(owners.of_row)[:, None])[owners.of_row]
    axes = np.column_stack([bodies.sizes[:, 2] / 2, np.zeros(len(bodies))])
    return GroundMeasurements(
        positions,
        noises,
        axes=axes,
        axis_precisions=np.tile((_Z_PRECISION, 0.0), (len(bodies), 1)),
        log_sizes=log_sizes[:, None].repeat(types, 1),
        size_precisions=precisions[:, None, _SIDE_OF_SIZE].repeat(types, 1),
    )
