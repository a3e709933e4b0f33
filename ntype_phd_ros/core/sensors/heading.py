"""Filter a box's yaw, which detectors flip by half a turn and sometimes make up."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.spaces.ground.states import GroundStates

_MEMORY = 0.2  # the weight of the newest detection in the scatter and the agreement
_LARGEST_TURN = 0.4  # the sine of a turn between scans; more is an error of the detector
# With this, one wild yaw hardly matters, and random yaws are all but ignored.
_SCATTER_PENALTY = 300.0
_BACKWARD, _STEADY = -0.5, 0.05  # the agreement and the scatter at which a box turns round


def start_yaws(states: GroundStates, yaws: Floats, precisions: Floats) -> None:
    is_measured = ~np.isnan(yaws)
    states.yaw, states.last_yaw = np.where(is_measured, yaws, 0.0), yaws
    states.yaw_variance = np.where(is_measured, 1 / precisions, states.yaw_variance)
    states.yaw_agreement = _MEMORY * is_measured


def correct_yaws(states: GroundStates, owners: Groups, yaws: Floats, precisions: Floats) -> None:
    """Filter the box's axis, and turn it round only when detections keep pointing the other way."""
    if len(yaws) > len(owners.keys):  # Of several detections at once, the best gives the heading.
        best = owners.largest(precisions * ~np.isnan(yaws))
        yaws, precisions = yaws[best], precisions[best]
    rows, is_measured = owners.keys, ~np.isnan(yaws)
    last, scatter = states.last_yaw[rows], states.yaw_scatter[rows]
    yaw = np.where(is_measured & np.isnan(last), yaws, states.yaw[rows])

    jumps = np.sin(yaws - last) ** 2
    wild = np.where(jumps > _LARGEST_TURN**2, jumps, 0.0)
    scatter += _MEMORY * (wild - scatter)
    precisions = is_measured / (1 / precisions + wild + _SCATTER_PENALTY * scatter**3)

    turns = np.where(is_measured, yaws - yaw, math.pi / 2)  # a right angle is neither way round
    residuals = (turns + math.pi / 2) % math.pi - math.pi / 2
    variance, covariance = states.yaw_variance[rows], states.yaw_covariance[rows]
    kept = 1 / (1 + variance * precisions)  # 1 - K H = R / S
    rate_gain = covariance * precisions * kept  # K = P H' / S
    yaw += variance * precisions * kept * residuals  # x += K r
    states.yaw_rate[rows] += rate_gain * residuals
    states.yaw_variance[rows], states.yaw_covariance[rows] = kept * variance, kept * covariance
    states.yaw_rate_variance[rows] -= rate_gain * covariance  # P -= K H P

    agreement = states.yaw_agreement[rows]
    agreement += _MEMORY * (np.cos(turns) - agreement)
    turns_round = (agreement < _BACKWARD) & (scatter < _STEADY)
    if np.count_nonzero(turns_round):
        yaw[turns_round] += math.pi
        agreement[turns_round] *= -1
    states.yaw[rows], states.yaw_agreement[rows] = yaw, agreement
    states.yaw_scatter[rows] = scatter
    states.last_yaw[rows] = np.where(is_measured, yaws, last)
