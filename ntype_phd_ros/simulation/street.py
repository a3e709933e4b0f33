"""An endless straight street along x: the vehicle that drives down it, and all that it passes."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats

TYPES = ("car", "pedestrian", "cyclist")
POST = "post"  # not an object, but the lidar takes it for one
SIZES = {
    "car": (4.3, 1.8, 1.5),
    "pedestrian": (0.7, 0.6, 1.7),
    "cyclist": (1.7, 0.6, 1.75),
    POST: (0.6, 0.6, 1.7),
}
KERB = 7.0  # m to each side of the centre line
REACH = 50.0  # m from the vehicle, within which things are listed
_SPEED, _OWN_LANE, _WEAVE, _WEAVE_RATE = 6.0, -1.7, 0.5, 0.4
_SWAY, _SWAY_RATE = 0.25, 0.5  # of whatever moves, about the middle of its lane


class _Lane(NamedTuple):
    kind: str
    y: float
    speed: float
    spacing: float  # one thing stands somewhere in each stretch of this length


_LANES = (
    _Lane("car", 1.8, -8.0, 70.0),
    _Lane("car", 6.0, 0.0, 30.0),
    _Lane("cyclist", -4.2, 3.5, 35.0),
    _Lane("cyclist", 4.0, -3.0, 70.0),
    _Lane("pedestrian", -9.6, 1.3, 40.0),
    _Lane("pedestrian", 9.6, -1.4, 45.0),
    # People wait among the posts, so that standing still gives no post away.
    _Lane("pedestrian", -8.5, 0.0, 50.0),
    _Lane(POST, -7.4, 0.0, 28.0),
    _Lane(POST, 8.0, 0.0, 36.0),
)


@dataclass(frozen=True, eq=False)
class Thing:
    """An object or a post, at one instant."""

    id: str
    kind: str
    centre: Floats  # [3]
    size: Floats  # [3]
    yaw: float
    look: float  # from 0 to 1, and its own for good: how much it is like another class


def vehicle_pose(time: float) -> tuple[float, float, float]:
    """Return x, y and yaw."""
    phase = _WEAVE_RATE * time
    yaw = math.atan2(_WEAVE * _WEAVE_RATE * math.cos(phase), _SPEED)
    return _SPEED * time, _OWN_LANE + _WEAVE * math.sin(phase), yaw


def things_at(seed: int, time: float) -> list[Thing]:
    """Return what is within reach. It depends on no earlier instant, so nothing piles up."""
    x, y, _ = vehicle_pose(time)
    things = []
    for number, lane in enumerate(_LANES):
        middle = x - lane.speed * time
        first, last = (math.floor((middle + side) / lane.spacing) for side in (-REACH, REACH))
        things += [_thing(seed, number, stretch, time) for stretch in range(first, last + 1)]
    return [thing for thing in things if math.dist(thing.centre[:2], (x, y)) < REACH]


def _thing(seed: int, number: int, stretch: int, time: float) -> Thing:
    lane = _LANES[number]
    along, phase, look, *growth = _draws(seed, number, stretch)
    size = np.array(SIZES[lane.kind]) * (0.9 + 0.2 * np.array(growth))
    x = (stretch + 0.1 + 0.8 * along) * lane.spacing + lane.speed * time
    sway, angle = _SWAY * bool(lane.speed), _SWAY_RATE * time + math.tau * phase
    centre = np.array([x, lane.y + sway * math.sin(angle), size[2] / 2])
    yaw = math.atan2(sway * _SWAY_RATE * math.cos(angle), lane.speed or 1.0)
    return Thing(f"{number}/{stretch}", lane.kind, centre, size, yaw, look)


@lru_cache(maxsize=256)
def _draws(seed: int, number: int, stretch: int) -> list[float]:
    return np.random.default_rng([seed, 1 + number, stretch % 2**32]).random(6).tolist()
