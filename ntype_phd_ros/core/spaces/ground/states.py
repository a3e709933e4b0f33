"""What is known of an object on the ground."""

from dataclasses import dataclass

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.rows import Table

# The M modes of motion. A config has only the first ones, as far as its types need them.
FREE, STANDING, STEERING = range(3)
PLACE, VELOCITY = slice(0, 2), slice(2, 4)  # the parts of a mean


@dataclass
class GroundStates(Table):
    modes: Floats  # [n, M] probabilities
    means: Floats  # [n, M, 4] x, y, vx and vy in each mode
    covariances: Floats  # [n, M, 4, 4]
    z: Floats  # [n]
    z_variance: Floats  # [n]
    yaw: Floats  # [n]
    yaw_rate: Floats  # [n]
    yaw_variance: Floats  # [n]
    yaw_covariance: Floats  # [n] of the yaw and its rate
    yaw_rate_variance: Floats  # [n]
    last_yaw: Floats  # [n] as detected, and turned on since; NaN before the first
    yaw_scatter: Floats  # [n] fading mean square of jumps in that, too large to be turning
    yaw_agreement: Floats  # [n] from 1, if detections point the way that `yaw` does, to -1
    # One size for each type, since a detector's boxes are wrong for each in its own way.
    log_sizes: Floats  # [n, T, 3] length, width and height
    size_precisions: Floats  # [n, T, 3] 0 where never measured
