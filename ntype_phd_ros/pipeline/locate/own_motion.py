"""A sensor's own motion, which turns the velocities that it sees into ones over the ground."""

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.locate.geometry import Pose

# Motion is measured over this time before a scan, so that no scan waits for later transforms.
# A shorter one would magnify the odometry's noise, and a longer one would lag when braking.
SPAN_NS = SECOND // 10


def carried_velocities(points: Floats, earlier: Pose, present: Pose) -> Floats:
    """Return the velocities [n, 3] of points that are fixed to the sensor, along its own axes.

    The last move is taken to go on. The central difference that this allows has no lag in a bend.
    """
    move = earlier.inverse().after(present)
    rotation = move.matrix()
    ahead = points @ rotation.T + move.translation
    behind = (points - move.translation) @ rotation
    return (ahead - behind) / (2 * SPAN_NS / SECOND)
