"""What the filter asks of a space and of a sensor model.

In shapes, n counts objects, m detections, S the scans of a batch, D detectors and T types.
`states` is a `Table` of the space's own making, into which the filter never looks. `types` [n, T]
are the probabilities of each object's type, and `is_sure` [n] marks those likely to be in sight.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.fused.batch import Batch
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

States = Any
Start = Callable[[Ints, Floats], States]  # the states of new objects, from detections and types


class Neighbours(NamedTuple):
    """Pairs of objects that may be one. The first of a pair is the better known."""

    one: Ints
    other: Ints
    are_near: Mask  # their states differ by no more than their doubts together
    are_alike: Mask  # or even than the doubt of the better known


class Shapes(NamedTuple):
    """The geometric part of `Tracks`."""

    positions: Floats
    velocities: Floats
    covariances: Floats
    sizes: Floats
    yaws: Floats


class Space(Protocol):
    """An object's state, how it moves, when two cannot both be there, and how it is published."""

    birth_density: Floats  # [T] new objects in a scan, in the measure of the sensors' densities

    def configure(self, settings: Settings) -> None: ...

    def no_states(self) -> States: ...

    def predict(self, states: States, types: Floats, dt: float) -> None: ...

    def neighbours(self, states: States) -> Neighbours: ...

    def collisions(self, states: States, types: Floats) -> tuple[Ints, Ints]:
        """Return the pairs of objects that cannot both be there, the larger first."""

    def type_evidence(self, states: States) -> tuple[Floats, Floats]:
        """Return [n, T] each type's likelihood, and the log-odds of moving as it does."""

    def shapes(self, states: States, types: Ints) -> Shapes: ...

    def acceleration_variances(self, tracks: Tracks) -> Floats:
        """Return [n] how fast published tracks grow uncertain when they are carried forward."""


class Candidates(Protocol):
    """The pairs of an object and a detection that may belong together."""

    rows: Ints  # [pairs] objects, sorted
    columns: Ints  # [pairs] detections, sorted for each object

    @property
    def densities(self) -> Floats:
        """[pairs] of the detection, if it came from the object."""

    def correct(self, pairs: Ints) -> None:
        """Correct the states with the pairs, in order, that do belong together."""

    def parts(self, pairs: Ints) -> Ints:
        """Return the other detections that show a part of the objects of these pairs."""


class Reading(Protocol):
    """One batch of scans, as its sensor model understands it."""

    clutter_density: Floats  # [m] of false detections like this one
    remoteness: Floats  # [m] how much further off it is than is typical; 0 if unknown

    def gate(self, states: States, types: Floats, is_sure: Mask) -> Candidates:
        """It may first move all states by what the sure ones share, such as a camera's shake."""

    def view(self, states: States, is_sure: Mask) -> Floats:
        """Return [n, S] how well each scan sees each object: from 1, to 0 if out of its view."""

    @property
    def start(self) -> Start | None:
        """None if a detection says too little to start an object."""


class Sensor(Protocol):
    """What detectors of one kind would report for a state, and with what noise."""

    clutter_density: Floats  # [D] as a rule

    def configure(self, settings: Settings) -> None: ...

    def read(self, batch: Batch) -> Reading: ...
