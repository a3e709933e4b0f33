"""The constant-velocity model on the state (x, y, vx, vy)."""

from functools import lru_cache

import numpy as np

from ntype_phd_ros.core.arrays import Floats

# Times closer than this are equal: it absorbs the rounding of seconds held as floats.
TIME_TOLERANCE = 1e-6
# An acceleration lasts at least this long, however finely the scans cut time.
ACCELERATION_TIME = 0.1


@lru_cache(maxsize=64)
def motion_matrices(dt: float) -> tuple[Floats, Floats]:
    """Return F, and Q for an acceleration of unit variance held over the step. Do not modify."""
    transition = np.eye(4)
    transition[0, 2] = transition[1, 3] = dt
    gain = np.array([[dt * dt / 2, 0], [0, dt * dt / 2], [dt, 0], [0, dt]])
    return transition, gain @ gain.T
