"""The filter alone, on things with no geometry, against the equations in `core.fused`."""

from dataclasses import dataclass

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.core.arrays import NO_ROWS
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Neighbours, Pairs, Sensor, Shapes
from ntype_phd_ros.core.fused.filter import FusedFilter
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.rows import Table

P = np.array([[0.9, 0.3], [0.2, 0.8]])  # detector, type
CLUTTER, BIRTHS, FIT, SURVIVAL = 1e-3, 2e-4, 0.02, 0.95
TRIALS = np.array([[50.0, 2.0], [2.0, 50.0]])
FADE = np.exp(-1 / 10)
FIRST_SIGHT = BIRTHS * P * (1 - P[::-1]) / CLUTTER  # odds, for each detector and type
CONFIG = Config(
    filter="fused",
    types=["a", "b"],
    occlusion_rate=0,
    all_types={"survival": SURVIVAL},
    detector={
        "a": {"detection_probability": {"a": 0.9, "b": 0.3}},
        "b": {"detection_probability": {"a": 0.2, "b": 0.8}},
    },
)


@dataclass
class Tags(Table):
    numbers: np.ndarray
    reads: np.ndarray


class TagSpace:
    """An object is a number on a tag."""

    birth_density = np.full(2, BIRTHS)

    def configure(self, settings): ...

    def predict(self, states, types, dt): ...

    def no_states(self):
        return Tags(np.empty(0), np.empty(0))

    def start(self, measured, types):
        return measured

    def update(self, states, owners, measured):
        states.reads[owners.keys] += owners.sum(measured.reads)

    def neighbours(self, states):
        return Neighbours(NO_ROWS, NO_ROWS, NO_ROWS > 0, NO_ROWS > 0)

    def collisions(self, states, types):
        return NO_ROWS, NO_ROWS

    def type_evidence(self, states):
        return np.ones((len(states), 2)), np.zeros((len(states), 2))

    def shapes(self, states, types):
        places, count = states.numbers[:, None] * (1, 0, 0), len(states)
        return Shapes(places, *(np.zeros((count, *shape)) for shape in ((2,), (4, 4), (3,), ())))


class TagReader(Sensor):
    def configure(self, settings):
        self.clutter_density = np.full(2, CLUTTER)

    def read(self, detections):
        return TagModel(detections)


class TagModel(MeasurementModel):
    def measure(self, columns, types):
        return Tags(self.detections.positions[columns, 0], np.ones(len(columns)))

    def compare(self, states, types, is_confirmed):
        rows, columns = np.nonzero(states.numbers[:, None] == self.detections.positions[:, 0])
        none = np.empty((len(rows), 0))
        return Pairs(
            rows, columns, np.full(len(rows), FIT), none, none, self.measure(columns, None)
        )


class Filter:
    """Holds the beliefs of the latest step."""

    def __init__(self, config=CONFIG, sensors=("ab",)):
        space = TagSpace()
        readers = [TagReader(tuple(names), space) for names in sensors]
        self.step = FusedFilter(config, space, readers, IdSource()).step

    def advance(self, dt, scans):
        self.objects = self.step(dt, dt, scans).estimates.beliefs


def scans(a, b, **more):
    return [Scan(n, [(tag, 0)], **more) if tag else Scan(n) for n, tag in (("a", a), ("b", b))]


def weights(fused):
    return fused.objects.existence[:, None] * fused.objects.types


@pytest.fixture
def fused():
    fused = Filter()
    fused.advance(0.0, scans(7, None))
    return fused


def predicted():
    """Return the weights of the fixture's newborn one second later, and its hit rates."""
    before = FIRST_SIGHT[0] / (1 + FIRST_SIGHT[0].sum())
    types = (before / before.sum() + 1e-9) ** FADE
    rates = (TRIALS * P + FADE * np.array([[1], [0]])) / (TRIALS + FADE)
    return SURVIVAL * before.sum() * types / types.sum(), rates


def test_a_newborn_has_the_odds_of_a_first_sight(fused):
    np.testing.assert_allclose(weights(fused), [FIRST_SIGHT[0] / (1 + FIRST_SIGHT[0].sum())])


def test_two_detectors_first_sights_make_one_newborn():
    fused = Filter()
    fused.advance(0.0, scans(7, 7))
    odds = BIRTHS * P[0] * P[1] * FIT / CLUTTER**2
    np.testing.assert_allclose(weights(fused), [odds / (1 + odds.sum())])
    assert fused.objects.states.reads == [2]


@pytest.mark.parametrize("hits", [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_hits_and_misses_follow_bayes_rule(fused, hits):
    fused.advance(1.0, scans(*(7 * hit for hit in hits)))
    before, rates = predicted()
    # Each detection is from the object, or else is clutter or a newborn while the object is missed.
    fits = np.array(hits) * FIT / CLUTTER / (1 + FIRST_SIGHT.sum(axis=1))
    there = before * (1 - rates + rates * fits[:, None]).prod(axis=0)
    np.testing.assert_allclose(weights(fused), [there / (1 - before.sum() + there.sum())])
    assert fused.objects.states.reads == [1 + sum(hits)]


def test_a_later_sensors_newborn_is_as_likely_as_with_no_earlier_one():
    fused = Filter(sensors=["a", "b"])
    alone = Filter(sensors=["a", "b"])
    fused.advance(0.0, scans(None, 7))
    alone.advance(0.0, scans(None, 7)[1:])
    np.testing.assert_allclose(weights(fused), weights(alone))
    assert weights(fused).sum() > 0.1


def test_a_miss_makes_it_likelier_that_the_object_is_hidden():
    fused = Filter(CONFIG.replace(occlusion_rate=0.5, occlusion_time=2.0))
    fused.advance(0.0, scans(7, None))
    fused.advance(1.0, scans(None, None))
    before, rates = predicted()
    hidden = 0.5 * (1 - np.exp(-1))
    there = hidden * before.sum() + (1 - hidden) * before @ (1 - rates).prod(axis=0)
    np.testing.assert_allclose(fused.objects.hidden, hidden * before.sum() / there)
    np.testing.assert_allclose(fused.objects.existence, there / (1 - before.sum() + there))


def test_a_score_multiplies_the_odds_by_its_likelihood_ratio():
    fused = Filter(CONFIG.replace(all_detectors={"score_slope": 4, "score_midpoint": 0.5}))
    fused.advance(0.0, scans(7, None, scores=[0.9]))
    odds = FIRST_SIGHT[0] * np.exp(4 * 0.4)
    np.testing.assert_allclose(weights(fused), [odds / (1 + odds.sum())])


@pytest.mark.parametrize("sensors", [["ab"], ["a", "b"]])
def test_things_with_no_place_are_tracked(sensors):
    fused = Filter(sensors=sensors)
    for step in range(8):
        tracks = fused.step(step / 10, 0.1, scans(7, 9)).tracks
    assert (tracks.positions[:, 0].tolist(), tracks.types) == ([7, 9], ["a", "b"])
