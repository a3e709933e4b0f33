"""Filter a box's yaw, which detectors flip by half a turn and sometimes make up.

The Kalman filter follows the box's axis. Which end is the front is put to a vote.
"""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, limited
from ntype_phd_ros.core.spaces.ground.states import FREE, VALUE, YAW, GroundStates

_MEMORY = 0.2  # the weight of the newest detection in the scatter
_LARGEST_TURN = 0.4  # the sine of a turn between scans; more is an error of the detector
# With this, one wild yaw hardly matters, and random yaws are all but ignored.
_SCATTER_PENALTY = 300.0
_STEADY = 0.05  # the scatter up to which votes can turn a box round
# A detection has one vote. Few things reverse fast, so motion has up to this much, from this speed
# in m/s. It stays below 1 because parked cars seem to reverse where the sensor's poses are missing.
_MOTION_VOTE, _FASTEST_REVERSE = 0.9, 6.0
_TO_TURN, _AFTER_TURN, _MOST_LEAD = -2.5, 8.0, 12.0


def yaw_innovations(
    states: GroundStates, rows: Ints, yaws: Floats, precisions: Floats
) -> tuple[Floats, Floats]:
    """Take one measured yaw for each of `rows`, and return y and W for its axis."""
    yaw, last = states.axes[rows, YAW, VALUE], states.last_yaw[rows]
    jumps = np.sin(yaws - last) ** 2
    wild = np.where(jumps > _LARGEST_TURN**2, jumps, 0.0)
    scatter = (1 - _MEMORY) * states.yaw_scatter[rows] + _MEMORY * wild
    states.last_yaw[rows], states.yaw_scatter[rows] = yaws, scatter
    turns = yaws - yaw
    # The first yaw gives the front too. After that, a flip is no turn.
    innovations = np.where(last == last, (turns + math.pi / 2) % math.pi - math.pi / 2, turns)

    yaw += innovations
    velocities = states.means[rows, FREE]
    forwards = velocities[:, 2] * np.cos(yaw) + velocities[:, 3] * np.sin(yaw)
    votes = np.cos(yaws - yaw) + _MOTION_VOTE * limited(forwards / _FASTEST_REVERSE, 1.0) ** 3
    states.front_lead[rows] = lead = np.minimum(states.front_lead[rows] + votes, _MOST_LEAD)
    if len(backwards := rows[(lead < _TO_TURN) & (scatter < _STEADY)]):
        states.axes[backwards, YAW, VALUE] += math.pi
        states.front_lead[backwards] = _AFTER_TURN
    return innovations, 1 / (1 / precisions + wild + _SCATTER_PENALTY * scatter**3)
