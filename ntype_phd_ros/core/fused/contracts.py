"""What the filter asks of a space and of a sensor.

In shapes, n counts objects, m detections, S a sensor's scans, D detectors and T types. States and
measurements are tables of the space's own making, into which the filter never looks. `types` [n, T]
are the probabilities of each object's type, and `is_confirmed` [n] marks the objects that probably
exist and are not hidden.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.rows import Groups, Table
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

States = Any
Measurements = Any


@dataclass
class Pairs(Table):
    """Hypotheses that a detection came from an object, sorted by object and then by detection."""

    rows: Ints  # the object
    columns: Ints  # the detection
    likelihoods: Floats  # q, in the measure of the clutter's density
    innovations: Floats  # [pairs, k] of the position, or of the box in an image
    innovation_variances: Floats  # [pairs, k]
    measurements: Measurements  # what the detection says of that object
    is_part: Mask | None = None  # it is a smaller box within the object's
    profiles: Floats | None = None  # [pairs, K] with `is_joint`: see `joint.py`


class Newborns(NamedTuple):
    """Objects that some detections, of several scans, would start together."""

    rows: Ints  # [k] rising: the object
    columns: Ints  # [k] the detection
    odds: Floats  # [objects, T] equation 4, for all its detections
    measurements: Measurements  # [objects]


class Neighbours(NamedTuple):
    """Pairs of objects that may be one. The first of a pair is the better known."""

    one: Ints
    other: Ints
    are_near: Mask  # their states differ by no more than the sum of their covariances allows
    are_alike: Mask  # or even than the covariance of the better known does


class Shapes(NamedTuple):
    """The geometric part of `Tracks`."""

    positions: Floats
    velocities: Floats
    covariances: Floats
    sizes: Floats
    yaws: Floats
    climb_rates: Floats | None = None
    yaw_rates: Floats | None = None
    yaw_rate_variances: Floats | None = None


class Space(Protocol):
    """An object's state, how it moves, when two cannot both be there, and how it is published."""

    birth_density: Floats  # [T] new objects in a scan, in the measure of the likelihoods

    def configure(self, settings: Settings) -> None: ...

    def no_states(self) -> States: ...

    def start(self, measurements: Measurements, types: Floats) -> States: ...

    def predict(self, states: States, types: Floats, dt: float) -> None: ...

    def update(self, states: States, owners: Groups, measurements: Measurements) -> None: ...

    def neighbours(self, states: States) -> Neighbours: ...

    def collisions(self, states: States, types: Floats) -> tuple[Ints, Ints]:
        """Return the pairs of objects that cannot both be there, the larger first."""

    def type_evidence(self, states: States) -> tuple[Floats, Floats]:
        """Return [n, T] each type's likelihood, and the log-odds of moving as it does."""

    def shapes(self, states: States, types: Ints) -> Shapes: ...

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        """Return [n] how fast published tracks grow uncertain when they are carried forward."""


class MeasurementModel(ABC):
    """What one instant's detections say of objects. Only `realign` and `learn` change those."""

    leaders: Ints | None = None  # [m] the detection that stands for each, if `group` joined any
    has_strays = False
    reliability: Floats | None = None  # [S] the share of its expected hits that a detector makes

    def __init__(self, detections: Detections) -> None:
        self.detections = detections
        self.range_offsets: Floats = np.zeros(len(detections))  # range less `typical_range`

    def group(self, states: States, is_confirmed: Mask) -> None:  # noqa: B027
        """Before all else, join the detections that are points of one object."""

    @abstractmethod
    def compare(self, states: States, types: Floats, is_confirmed: Mask) -> Pairs:
        """Return the pairs within the gate."""

    def measure(self, columns: Ints, types: Floats) -> Measurements:
        """Return what these detections say by themselves. Only a sensor with range is asked."""
        raise NotImplementedError

    def view(self, states: States, is_confirmed: Mask) -> Floats:
        """Return [n, S] how well each scan sees each object: from 1, to 0 if out of its view."""
        return np.ones((len(states), len(self.detections.scans)))

    def range_factors(self, states: States) -> Floats | None:
        """Return [n, S, T] factors on the configured detection probability, if any is not 1."""
        return None

    def realign(self, states: States, gated: Pairs, is_expected: Mask) -> bool:
        """If the frame has jumped under the objects that were expected, move all, and say so."""
        return False

    def strays(self, states: States, missed: Ints, columns: Ints) -> Mask:
        """Mark the detections `columns` that may be wild errors on the objects just `missed`."""
        raise NotImplementedError

    def settled(self, assigned: Pairs, types: Floats) -> Pairs:
        """Return the assigned pairs, with measurements that may depend on one another."""
        return assigned

    def birth_areas(self) -> Floats:
        """With `is_joint`, return [m] each detection's likelihood, summed over all places."""
        raise NotImplementedError

    def newborns(self, columns: Ints, gains: Floats, p: Floats, undetected: Floats) -> Newborns:
        """With `is_joint`, share out the detections `columns` among new objects.

        `gains` [m, T] are p L / ((1 - p) k), `p` is [S, T], and `undetected` [T] is b.
        """
        raise NotImplementedError

    def learn(self, states: States, types: Floats, assigned: Pairs) -> None:  # noqa: B027
        """Let the sensor adapt to the assigned pairs, which are about to update the states."""


class Sensor(ABC):
    """One real sensor, whose detectors' scans of an instant are used together."""

    has_range = True  # Without, it updates objects and starts none.
    is_joint = False  # Its scans are from several viewpoints, and each leaves the place open.
    clutter_density: Floats  # [D]

    def __init__(self, detectors: tuple[str, ...], space: Any) -> None:
        self.detectors, self.space = detectors, space

    @abstractmethod
    def configure(self, settings: Settings) -> None: ...

    @abstractmethod
    def read(self, detections: Detections) -> MeasurementModel: ...

    def faults(self) -> dict[str, str]:
        """Return by subject what seems wrong with the sensor, and what the user can do."""
        return {}
