"""What is known of an object on the ground, and what a detection says of one."""

from dataclasses import dataclass

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.rows import Table

# The M modes of motion. A config has only the first ones, as far as its types need them.
FREE, STANDING, STEERING = range(3)
POSITION, VELOCITY = slice(0, 2), slice(2, 4)  # the parts of a mean
Z, YAW = range(2)  # the axes
VALUE, RATE = range(2)  # of an axis


@dataclass
class GroundStates(Table):
    modes: Floats  # [n, M] probabilities
    means: Floats  # [n, M, 4] x, y, vx and vy in each mode
    covariances: Floats  # [n, M, 4, 4]
    axes: Floats  # [n, 2, 2] z and the yaw, each a value and its rate
    axis_covariances: Floats  # [n, 2, 2, 2]
    # One size for each type, since a detector's boxes are wrong for each in its own way.
    log_sizes: Floats  # [n, T, 3] length, width and height
    size_precisions: Floats  # [n, T, 3] 0 where never measured
    last_yaw: Floats  # [n] as detected, and turned on since; NaN before the first
    yaw_scatter: Floats  # [n] fading mean square of jumps in that, too large to be turning
    front_lead: Floats  # [n] votes that the yaw points to the front, less those against
    z_scatter: Floats  # [n] the variance of z among its detections
    coasted: Floats  # [n] seconds since the last update
    partial_time: Floats  # [n] seconds for which its boxes have shown only a part
    # With a `lasting_error`: where each detector sees it.
    offsets: Floats | None = None  # [n, D, 2]
    offset_shares: Floats | None = None  # [n, D] their variance, over that of `lasting_error`


@dataclass
class GroundMeasurements(Table):
    """A column that is None was measured in no row. A precision of 0 marks a single unknown."""

    positions: Floats  # [k, 2] of the object's centre
    noises: Floats  # [k, 2, 2] R
    velocities: Floats | None = None  # [k, 2] NaN where unknown
    velocity_noises: Floats | None = None  # [k, 2, 2]
    axes: Floats | None = None  # [k, 2] z and the yaw
    axis_precisions: Floats | None = None
    log_sizes: Floats | None = None  # [k, T, 3] if the object is of each type
    size_precisions: Floats | None = None
    z_scatter: Floats | None = None  # [k] the variance that this sensor's z has really shown
    is_partial: Mask | None = None  # [k, 2] the box's length or width has lost one end
    widening: Floats | None = None  # [k, 4, 4] what the pair shows to be missing from P
