"""Drawn scenes of kinds that the real sets lack: dancers, and a dense crowd."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ntype_phd_ros.core.arrays import Floats, Mask

_FOCAL, IMAGE = 1100.0, np.array([1920.0, 1080.0])
_SUPPRESSED_OVERLAP = 0.7


class Frame(NamedTuple):
    """Boxes are left, top, right and bottom."""

    truth: Floats  # [n, 5] id and box
    detections: Floats  # [m, 5] box and score


def _wander(random: np.random.Generator, shape: tuple[int, ...], frames_of_memory: float) -> Floats:
    """Smooth noise of unit variance, along the first axis."""
    keep, lead_in = np.exp(-1 / frames_of_memory), round(6 * frames_of_memory)
    white = random.normal(size=(shape[0] + lead_in, *shape[1:]))
    smooth = lfilter([1], np.poly([keep, keep]), white, axis=0)[lead_in:]
    return smooth * np.sqrt((1 - keep**2) ** 3 / (1 + keep**2))


def dancers(seed: int, rate: int, frames: int = 500) -> list[Frame]:
    """People on a stage, seen from chest height, who swap places, sway, crouch and wave."""
    random = np.random.default_rng(seed)
    count = random.integers(5, 11)
    row = np.column_stack([np.linspace(-2.6, 2.6, count), np.zeros(count)])
    goals = np.empty((frames, count, 2))
    for start in range(0, frames, 3 * rate):
        row[:, 1] = random.uniform(4.0, 6.5, count)
        movers = random.choice(count, count // 2 + 1, replace=False)
        row[movers] = row[random.permutation(movers)]
        goals[start:] = row
    keep = np.exp(-2.5 / rate)
    places = goals[0] + lfilter([(1 - keep) ** 2], np.poly([keep, keep]), goals - goals[0], axis=0)

    def moves(seconds: float) -> Floats:  # partly in step with the others
        own = _wander(random, (frames, count), seconds * rate)
        return 0.8 * own + 0.6 * _wander(random, (frames, 1), seconds * rate)

    x, depth = places[..., 0] + 0.2 * moves(0.25), places[..., 1] + 0.1 * moves(0.3)
    tall = random.normal(1.7, 0.06, count) * (1 + 0.08 * moves(0.15))
    left, right = (0.2 + 0.12 * np.exp(0.8 * moves(0.12).clip(max=2.2)) for _ in range(2))
    lift = 0.06 * np.maximum(moves(0.08), 0)
    edges = np.stack([x - left, 1.3 - tall, x + right, 1.3 - lift], axis=2)
    boxes = edges * (_FOCAL / depth)[..., None] + np.tile(IMAGE / 2, 2)
    boxes += np.tile(_wander(random, (frames, 1, 2), 0.6 * rate) * (50, 12) * (seed % 2), 2)
    return list(_detected(random, boxes, np.ones((frames, count), bool), depth, 0.02))


def crowd(seed: int, rate: int, frames: int = 250) -> list[Frame]:
    """Some 130 people who walk across a square, seen from above and far off."""
    random, count = np.random.default_rng(seed), 220
    headings = random.choice([0.3, 1.4, 3.3, 4.6], count) + 0.3 * random.normal(size=count)
    speeds = random.normal(1.0, 0.3, count) * (random.random(count) < 0.8)
    velocities = speeds[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])
    velocities = velocities + 0.2 * speeds[:, None] * _wander(random, (frames, count, 2), rate)
    steps = velocities.cumsum(axis=0) / rate
    places = random.uniform((-12, 11), (12, 29), (count, 2)) + steps - steps[frames // 2]
    x, depth = places[..., 0], np.maximum(places[..., 1], 1.0)
    half = random.normal(0.32, 0.03, count) * (1 + 0.08 * _wander(random, (frames, count), 4))
    edges = np.stack(
        [x - half, 7 - random.normal(1.7, 0.08, count) + 0 * x, x + half, 7 + 0 * x], 2
    )
    boxes = edges * (1.8 * _FOCAL / depth)[..., None] + np.tile((IMAGE[0] / 2, -300), 2)
    centres = (boxes[..., :2] + boxes[..., 2:]) / 2
    return list(_detected(random, boxes, ((centres > 0) & (centres < IMAGE)).all(2), depth, 0.035))


def _detected(
    random: np.random.Generator, boxes: Floats, is_there: Mask, depths: Floats, noise: float
) -> Iterator[Frame]:
    """A detector that grows worse, less sure and at last blind as nearer boxes cover an object."""
    errors = 0.8 * _wander(random, boxes.shape, 2) + 0.6 * random.normal(size=boxes.shape)
    moods = 0.8 * _wander(random, depths.shape, 4) + 0.6 * random.normal(size=depths.shape)
    for box, there, depth, error, mood in zip(boxes, is_there, depths, errors, moods, strict=True):
        (ids,) = there.nonzero()
        box, sides = box[ids], box[ids, 2:] - box[ids, :2]
        covered = _common(box, box) / sides.prod(axis=1)[:, None] * (depth[ids] < depth[ids, None])
        hidden = 1 - (1 - covered).prod(axis=1)
        scores = 0.92 - 0.75 * hidden**4 + (0.02 + 0.14 * hidden**2) * mood[ids]
        found = box + noise * (1 + 2.5 * hidden**2)[:, None] * error[ids] * np.tile(
            sides * (1, 0.5), 2
        )
        # False boxes lie between neighbours, and have low scores.
        one = random.integers(len(ids), size=random.poisson(0.08 * len(ids)))
        false = box[one] + 0.25 * random.normal(size=(len(one), 1)) * sides[one, :1] * (1, 0, 1, 0)
        false += 0.1 * random.normal(size=false.shape) * np.tile(sides[one], 2)
        scores = np.append(scores, 0.1 + random.exponential(0.1, len(one))).clip(max=0.99)
        table = np.column_stack([np.vstack([found, false]), scores])
        yield Frame(np.column_stack([ids, box]), _suppressed(table[scores > 0.1]))


def _common(one: Floats, other: Floats) -> Floats:
    low = np.maximum(one[:, None, :2], other[None, :, :2])
    return (np.minimum(one[:, None, 2:4], other[None, :, 2:4]) - low).clip(0).prod(axis=2)


def _suppressed(table: Floats) -> Floats:
    """Drop each box that a better one overlaps much, as detectors do."""
    common = _common(table, table)
    overlap = common / (common.diagonal() + common.diagonal()[:, None] - common)
    return table[~((overlap > _SUPPRESSED_OVERLAP) & (table[:, 4] > table[:, 4, None])).any(axis=1)]
