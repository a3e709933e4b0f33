"""Notices a moving sensor that has no poses: the whole roadside seems to move as one."""

import numpy as np
from scipy.spatial.distance import cdist

from ntype_phd_ros.core.arrays import Floats

CURE = "If the sensor moves, give its poses (--poses, or /tf and a fixed frame)"
# In metres and seconds.
LEAST_SPEED, _TWICE_THE_ERROR = 2.0, 9.0  # and the speed at which a velocity has that
_WIDER_THAN_TRAFFIC = 8.0
_LEAST_OBJECTS, _MOST_OBJECTS = 4, 50
_LEAST_SCENES, _SHARE_OF_SCENES = 10, 0.08


class EgoMotion:
    def __init__(self, error: float) -> None:
        """Equal velocities may differ by `error`, in m/s, and by more if they are fast."""
        self._error = error
        self.scenes = self._moving = 0

    @property
    def is_likely(self) -> bool:
        return self._moving >= max(_LEAST_SCENES, _SHARE_OF_SCENES * self.scenes)

    def add(self, positions: Floats, velocities: Floats) -> None:
        """Take the objects [n, 2] of one instant."""
        if len(positions) < _LEAST_OBJECTS:
            return
        self.scenes += 1
        positions, velocities = positions[:_MOST_OBJECTS], velocities[:_MOST_OBJECTS]
        speeds = np.hypot(*velocities.T)
        is_like = cdist(velocities, velocities) < self._error * (
            1 + speeds[:, None] / _TWICE_THE_ERROR
        )
        best = is_like.sum(axis=1).argmax()
        count, (vx, vy) = is_like[best].sum(), velocities[best]
        if count >= max(_LEAST_OBJECTS, len(positions) / 2) and speeds[best] > LEAST_SPEED:
            across = positions[is_like[best]].dot([-vy, vx]) / speeds[best]
            self._moving += bool(np.ptp(across) > _WIDER_THAN_TRAFFIC)
