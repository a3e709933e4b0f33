"""A day through the pipeline: the last hour's memory, time and accuracy against the first's.

Every hour holds the same traffic, noise and lost messages, while the stamps, the ids and the
distance from the origin keep growing. So any difference between two hours comes from age alone.

A step's time is also divided by that of a new pipeline, run in turns with it, which cancels other
load.
"""

import argparse
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.memory import megabytes
from ntype_phd_ros import Config
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.text_table import text_table
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform
from ntype_phd_ros.pipeline.pipeline import Pipeline, Step
from ntype_phd_ros.scoring.sets import best_costs, ospa, with_types

RATE = 10
STEPS_IN_HOUR = 3600 * RATE
BLOCK = 10 * RATE  # steps that are made, and timed, together
LIFE = 20 * RATE  # steps for which an object is in sight
START_NS = 1_700_000_000 * SECOND
SPEED = 10.0
TYPES = ("car", "cyclist")
SIZES = np.array([(4.2, 1.8, 1.5), (1.8, 0.6, 1.7)])
KINDS = np.arange(10) % 2  # of the objects in sight
DETECTED, CONFUSED, NOISE, CLUTTER, LOST = 0.9, 0.2, 0.2, 1, 0.002
CUTOFF = 2.0
ALLOWED_GROWTH = 1.1


class Hour(NamedTuple):
    megabytes: float
    step_ms: float
    relative_time: float  # the steps' CPU time over that of a new pipeline run between them
    ospa: float
    ids: int


class Instant(NamedTuple):
    transform: Transform
    messages: list[tuple[str, DetectionMessage]]
    truth: Floats


def config(filter_name: str) -> Config:
    return Config(
        filter=filter_name,
        rate=RATE,
        types=TYPES,
        confusion=CONFUSED,
        all_types={"survival": 0.95, "birth_weight": 1e-4, "birth_velocity_std": 10.0},
        all_detectors={
            "detection_probability": DETECTED,
            "measurement_noise": NOISE,
            "clutter_density": CLUTTER / 100**2,
        },
    )


def traffic(steps: np.ndarray) -> Floats:
    """Return the objects' places [steps, objects, 3] in the vehicle's frame."""
    lives, ages = np.divmod(steps[:, None] + np.arange(len(KINDS)) * LIFE // len(KINDS), LIFE)
    shape = (STEPS_IN_HOUR // LIFE, len(KINDS), 4)
    draws = np.random.default_rng(0).uniform(-1, 1, shape)[lives % shape[0], np.arange(len(KINDS))]
    places = np.zeros((*ages.shape, 3))
    places[..., :2] = (
        25 * draws[..., :2] + 2.5 * draws[..., 2:] * (ages[..., None] - LIFE / 2) / RATE
    )
    return places


def instants(first: int) -> Iterator[Instant]:
    rng = np.random.default_rng([1, first % STEPS_IN_HOUR])
    steps = np.arange(first, first + BLOCK)
    places = traffic(steps)
    shape = (BLOCK, len(TYPES), len(KINDS))
    chances = np.where(np.arange(len(TYPES))[:, None] == KINDS, DETECTED, CONFUSED)
    seen = np.dstack([rng.random(shape) < chances, np.ones((*shape[:2], CLUTTER), dtype=bool)])
    clutter = rng.uniform(-50, 50, (*shape[:2], CLUTTER, 3)) * (1, 1, 0)
    points = np.concatenate([places[:, None] + rng.normal(0, NOISE, (*shape, 3)), clutter], axis=2)
    arrives = rng.random(shape[:2]) > LOST
    for row, step in enumerate(steps.tolist()):
        stamp, vehicle = START_NS + step * SECOND // RATE, (SPEED * step / RATE, 0.0, 0.0)
        messages = [
            (f"detections/{name}", boxes(stamp, points[row, kind][seen[row, kind]], kind))
            for kind, name in enumerate(TYPES)
            if arrives[row, kind]
        ]
        transform = Transform(stamp, "odom", "base_link", vehicle, (0.0, 0.0, 0.0, 1.0))
        yield Instant(transform, messages, places[row] + vehicle)


_MOST = len(KINDS) + CLUTTER
_SCORES, _COVARIANCES = np.ones(_MOST), np.zeros((_MOST, 3, 3))
_LEVEL, _SIZES = np.tile([0.0, 0, 0, 1], (_MOST, 1)), np.tile(SIZES[:, None], (1, _MOST, 1))


def boxes(stamp: int, points: Floats, kind: int) -> DetectionMessage:
    n = len(points)
    box = points, _LEVEL[:n], _SIZES[kind, :n]
    return DetectionMessage(
        stamp, "base_link", [""] * n, _SCORES[:n], *box, points, _COVARIANCES[:n]
    )


def play(pipeline: Pipeline, block: list[Instant]) -> list[Step]:
    steps = []
    for transform, messages, _ in block:
        now = transform.stamp_ns + SECOND // 20
        pipeline.add_transform(transform, False, now)
        for topic, message in messages:
            pipeline.add_detections(topic, message, now)
        steps += pipeline.advance(now)
        pipeline.output(now)
    pipeline.report(now)
    return steps


def typed_ospa(step: Step, truth: Floats) -> float:
    kinds = step.tracks.type_probabilities.argmax(axis=1)
    tracks = with_types(step.tracks.positions[:, :2], kinds, CUTOFF)
    costs = best_costs(with_types(truth[:, :2], KINDS, CUTOFF), tracks, 1, CUTOFF)
    return ospa(costs, (len(truth), len(tracks)), 1, CUTOFF)


def measure(pipeline: Pipeline, firsts: range, newborn: Pipeline) -> Hour:
    """`newborn` plays the first hour in turns with it, so that other load slows both alike."""
    busy = young = memory = 0.0
    errors, ids = [], set()
    for first in firsts:
        block, early = list(instants(first)), list(instants(first - firsts.start))
        began = time.process_time()
        steps = play(pipeline, block)
        played = time.process_time()
        play(newborn, early)
        busy, young = busy + played - began, young + time.process_time() - played
        truth = {instant.transform.stamp_ns: instant.truth for instant in block}
        scored = [step for step in steps if step.stamp_ns in truth]
        errors.append(np.mean([typed_ospa(step, truth[step.stamp_ns]) for step in scored]))
        ids.update(label for step in steps for label in step.tracks.ids.tolist())
        memory = max(memory, megabytes(os.getpid()).private)
    step_ms = 1e3 * busy / (len(firsts) * BLOCK)
    return Hour(memory, step_ms, busy / young, float(np.mean(errors)), len(ids))


def drive(filter_name: str, hours: int) -> tuple[Hour, Hour]:
    def new_pipeline() -> Pipeline:
        return Pipeline(config(filter_name), lambda text: print(text, file=sys.stderr), live=False)

    pipeline, measured = new_pipeline(), []
    for hour in range(hours):
        print(f"{filter_name}: hour {hour + 1} of {hours}", file=sys.stderr, flush=True)
        firsts = range(hour * STEPS_IN_HOUR, (hour + 1) * STEPS_IN_HOUR, BLOCK)
        if hour in (0, hours - 1):
            measured.append(measure(pipeline, firsts, new_pipeline()))
        else:
            for first in firsts:
                play(pipeline, list(instants(first)))
    return measured[0], measured[-1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filters", nargs="*", default=["phd", "fused"], help="default: phd fused")
    parser.add_argument("--hours", type=int, default=24, choices=range(2, 169), metavar="2..168")
    arguments = parser.parse_args()
    names = ["memory (MB)", "CPU a step (ms)", "CPU over a new one's", "typed OSPA (m)", "ids"]
    rows, steady = [["Filter", "Measure", "First hour", "Last hour", "Ratio"]], True
    for filter_name in arguments.filters:
        # A process of its own, so that no filter inherits another's memory.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            first, last = pool.apply(drive, (filter_name, arguments.hours))
        for name, field, a, b in zip(names, Hour._fields, first, last, strict=True):
            rows.append([filter_name, name, f"{a:.4g}", f"{b:.4g}", f"{b / a:.3f}"])
            # The bare CPU time also follows the machine's other load.
            steady &= field == "step_ms" or b <= ALLOWED_GROWTH * a
    print(text_table(rows, labels=2))
    return 0 if steady else 1


if __name__ == "__main__":
    sys.exit(main())
