"""The scene of Baisa and Wallace's experiment, seeded, for any number of types and targets.

The paper's text and the authors' recorded run differ:

                                the text   the run   `reproduce`   the config `paper` assumes
    false detections in a scan        10        3             3      3
    acceleration (m/s²)                5        2.4           2.4    5
    measurement noise (m)              6        4.3           6      6

Our detectors miss independently, because the text describes no link between them. In the recorded
run they miss together, which makes independent filters worse: here a duplicate track often stands
in for a missed one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.motion import motion_matrices
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings.parameter import Parameter
from ntype_phd_ros.core.settings.resolve import MAX_NAMES
from ntype_phd_ros.formats.csv.tables import DetectionTable, ObjectTable

# The paper's sixteen targets: start x and y in metres, first and last second in the scene.
_PAPER_TARGETS = np.array(
    [
        (-100, 700, 0, 70),
        (-750, -100, 0, math.inf),
        (-200, 400, 0, math.inf),
        (-700, -400, 30, math.inf),
        (-400, 600, 0, math.inf),
        (-800, -600, 0, math.inf),
        (-500, -200, 0, math.inf),
        (700, 600, 30, math.inf),
        (-900, 100, 0, math.inf),
        (-800, 500, 0, math.inf),
        (-900, -200, 0, math.inf),
        (400, -600, 30, 100),
        (800, -600, 0, math.inf),
        (500, -700, 0, math.inf),
        (-700, -600, 0, math.inf),
        (900, -100, 30, 100),
    ]
)
TARGETS_PER_TYPE = 4
PAPER_SIDE = 3000.0  # m, of the square that holds the clutter
STATE_COLUMNS = ("x", "y", "vx", "vy")
_START_SPREAD = 0.3  # the paper's targets start within this share of the side from the centre
_OWN_DETECTION_PROBABILITIES = (0.90, 0.92, 0.92, 0.91)
_MEASUREMENT_NOISE = 6.0  # m
_ACCELERATION = 2.4  # m/s², as measured on the authors' recorded run
_SECOND_NS = 1_000_000_000

PARAMETERS = {
    "confusion": Parameter(
        0.6, "Probability that a detector reports a target that confuses it.", low=0.0, high=1.0
    ),
    "clutter": Parameter(10.0, "Mean number of false detections in a scan.", low=0.0, high=1e5),
    "seed": Parameter(0, "The same seed gives the same run.", low=0, high=2**32 - 1),
    "types": Parameter(4, "Number of types, each with a detector.", low=1, high=MAX_NAMES),
    "targets": Parameter(16, "Number of targets, shared evenly among the types.", low=0, high=1e5),
    "duration": Parameter(120.0, "Length of the run, at a scan a second.", "s", 1.0, 86400.0),
}


def _default(name: str) -> Any:
    return PARAMETERS[name].default


@dataclass(frozen=True, eq=False)
class Frame:
    """One instant: a scan from each detector, and the targets that are in the scene."""

    time_ns: int
    scans: list[Scan]
    ids: list[str]
    types: list[str]
    states: Floats  # [n, 4] x, y, vx, vy
    # The authors score against these: a frame late for targets that are there from the start.
    states_as_published: Floats


@dataclass(frozen=True)
class Scenario:
    """A run that is fixed by these values; `PARAMETERS` describes them.

    Motion, detection and clutter draw from separate streams, so changing `confusion` or `clutter`
    adds or removes detections and leaves all else as it was.
    """

    confusion: float = _default("confusion")
    clutter: float = _default("clutter")
    seed: int = _default("seed")
    types: int = _default("types")
    targets: int = _default("targets")
    duration: float = _default("duration")

    def __post_init__(self) -> None:
        for name, declared in PARAMETERS.items():
            object.__setattr__(self, name, declared.check(name, getattr(self, name)))

    @property
    def names(self) -> list[str]:
        """The names of the types, which are also those of their detectors."""
        return [f"type{number + 1}" for number in range(self.types)]

    @property
    def side(self) -> float:
        """The side of the scene, which grows so that it is never denser than the paper's."""
        return PAPER_SIDE * math.sqrt(max(1.0, self.targets / len(_PAPER_TARGETS)))

    def config(self, filter: str = "phd", base: Config | None = None) -> Config:
        """Return `base`, by default `quad`, with this scene's types, confusion and clutter."""
        base = base or Config.load("quad")
        gone = set(base.types + base.detectors) - set(self.names)
        values = {k: v for k, v in base.to_dict().items() if gone.isdisjoint(k.split(".")[1:])}
        values.update(filter=filter, types=self.names, detectors=self.names)
        values["confusion"] = self.confusion
        values["all_detectors.clutter_density"] = self.clutter / self.side**2
        for name, probability in zip(self.names, self._own_probabilities().tolist(), strict=True):
            values.setdefault(f"detector.{name}.detection_probability.{name}", probability)
        return Config(values)

    def detection_probabilities(self) -> Floats:
        """Return the probability [detectors, targets] that a detector reports a target.

        As in the paper, each type's first targets confuse one other detector each, in order, and
        the rest of its group of four confuse none. Further targets repeat the pattern.
        """
        targets, kinds = np.arange(self.targets), self._kinds()
        place = (targets - np.searchsorted(kinds, kinds)) % max(self.types, TARGETS_PER_TYPE)
        other = place + (place >= kinds)
        confused = other < self.types
        table = np.zeros((self.types, self.targets))
        table[other[confused], targets[confused]] = self.confusion
        table[kinds, targets] = self._own_probabilities()[kinds]
        return table

    def frames(self) -> Iterator[Frame]:
        """Yield the frames at 1 s, 2 s and so on."""
        moving, detecting, cluttering = np.random.SeedSequence(self.seed).spawn(3)
        detection_noise, clutter_noise = map(np.random.default_rng, (detecting, cluttering))
        names, kinds, probabilities = self.names, self._kinds(), self.detection_probabilities()
        # Every pair that may ever fire draws its numbers, so that confusion shifts no stream.
        detectors, seen = np.nonzero(
            Scenario(1.0, types=self.types, targets=self.targets).detection_probabilities()
        )
        for second, alive, states, published in self._motion(np.random.default_rng(moving)):
            hit = detection_noise.random(len(seen)) < probabilities[detectors, seen]
            points = detection_noise.normal(states[seen, :2], _MEASUREMENT_NOISE)
            hit &= np.isin(seen, alive)
            yield Frame(
                time_ns=second * _SECOND_NS,
                scans=[
                    self._scan(name, points[hit & (detectors == number)], clutter_noise)
                    for number, name in enumerate(names)
                ],
                ids=[str(target + 1) for target in alive.tolist()],
                types=[names[kind] for kind in kinds[alive].tolist()],
                states=states[alive],
                states_as_published=published[alive],
            )

    def tables(self) -> tuple[DetectionTable, ObjectTable]:
        """Return the whole run's detections and truth."""
        frames = list(self.frames())
        return detection_table(frames), truth_table(frames)

    def _kinds(self) -> Ints:
        return np.arange(self.targets) * self.types // max(self.targets, 1)

    def _own_probabilities(self) -> Floats:
        return np.resize(_OWN_DETECTION_PROBABILITIES, self.types)

    def _motion(self, random: np.random.Generator) -> Iterator[tuple[int, Ints, Floats, Floats]]:
        plan = np.resize(_PAPER_TARGETS, (self.targets, 4))
        further = plan[len(_PAPER_TARGETS) :, :2]
        further[:] = random.uniform(-1, 1, further.shape) * _START_SPREAD * self.side
        first, last = plan[:, 2], plan[:, 3]
        states = np.hstack([plan[:, :2], np.zeros((self.targets, 2))])
        transition, _ = motion_matrices(1.0)
        for second in range(1, int(self.duration) + 1):
            push = random.normal(0, _ACCELERATION, (self.targets, 2)) * (second > first)[:, None]
            before, states = states, states @ transition.T + np.hstack([push / 2, push])
            alive = np.flatnonzero((first <= second) & (second <= last))
            yield second, alive, states, np.where((first == 0)[:, None], before, states)

    def _scan(self, detector: str, hits: Floats, random: np.random.Generator) -> Scan:
        false = random.uniform(-0.5, 0.5, (random.poisson(self.clutter), 2)) * self.side
        points = np.vstack([hits, false])
        # Sorted, so that a detection's place in the scan says nothing of its origin.
        return Scan(detector, points[np.argsort(points[:, 0])])


def detection_table(frames: Iterable[Frame]) -> DetectionTable:
    scans = [(frame.time_ns, scan) for frame in frames for scan in frame.scans]
    counts = [len(scan) for _, scan in scans]
    return DetectionTable(
        times_ns=np.repeat([time_ns for time_ns, _ in scans], counts),
        detectors=[scan.detector for _, scan in scans for _ in range(len(scan))],
        positions=np.vstack([scan.positions for _, scan in scans]),
        sizes=np.full((sum(counts), 3), np.nan),
        yaws=np.full(sum(counts), np.nan),
        scores=np.full(sum(counts), np.nan),
    )


def truth_table(frames: Iterable[Frame], as_published: bool = False) -> ObjectTable:
    frames = list(frames)
    states = np.vstack([f.states_as_published if as_published else f.states for f in frames])
    return ObjectTable(
        times_ns=np.repeat([f.time_ns for f in frames], [len(f.ids) for f in frames]),
        ids=[target for frame in frames for target in frame.ids],
        types=[kind for frame in frames for kind in frame.types],
        columns=dict(zip(STATE_COLUMNS, states.T, strict=True)),
    )
