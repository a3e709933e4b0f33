"""Track recordings with a config, and measure how well that went.

The likelihood needs no truth, and cannot be flattered. Before each scan the filter says where it
expects detections, as a density v. The log-likelihood of a Poisson process is then

    sum over detections of log(1 + v / b) - the number of detections expected

over that of clutter alone. Its density b is the starting config's in every trial.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.accuracy import TrackRows, hota
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.recording import SIZE, Recording, boxes_of, records_of

_UNKNOWN_SIZE_SPREAD = 1.0
_ODD_SIZES = 0.02  # their density, in the log of a side


@dataclass(frozen=True)
class Trial:
    tracks: int
    median_length: float  # seconds
    likelihood: float  # its log, for each detection
    size_likelihood: float  # likewise, of the objects' boxes
    accuracy: float | None  # HOTA against the evidence's objects, if it has any


def run_trial(config: Config, evidence: Evidence) -> Trial:
    """The evidence holds the recordings, their objects and the starting config."""
    given = evidence.settings, evidence.recordings
    rows, likelihood = tracked(config, *given)
    if config.filter != "fused":  # Only that one makes forecasts, so it stands in.
        likelihood = tracked(config.replace(filter="fused", space="ground"), *given)[1]
    lengths = np.bincount(rows.ids) / config.rate
    return Trial(
        tracks=len(lengths),
        median_length=float(np.median(lengths)) if len(lengths) else 0.0,
        likelihood=likelihood / max(len(evidence.detection_step), 1),
        size_likelihood=_size_likelihood(config, evidence),
        accuracy=hota(rows, evidence),
    )


def tracked(
    config: Config, start: Settings, recordings: Sequence[Recording]
) -> tuple[TrackRows, float]:
    """Return the tracks, and the log-likelihood of all detections."""
    likelihood, steps = 0.0, []
    are_boxes = [start.in_image or bool(own.camera) for own in start.detector.values()]
    clutter = np.maximum(start.by_detector("clutter_density"), 1e-12)
    clutter[are_boxes] = np.maximum(start.by_detector("box_clutter_density"), 1e-12)[are_boxes]
    for record in records_of(config, recordings):
        for found in record.associations:
            pairs, detections = found.gated, found.detections
            hits = found.expected[pairs.rows, detections.scan[pairs.columns]]
            forecast = np.bincount(pairs.columns, hits * pairs.likelihoods, len(detections))  # v
            likelihood += np.log1p(forecast / clutter[detections.detector]).sum()
            likelihood -= found.expected.sum()
        tracks = record.tracks
        steps.append((tracks.ids, tracks.type_probabilities.argmax(axis=1), boxes_of(tracks)))
    ids, types, boxes = map(np.concatenate, zip(*steps, strict=True))
    numbers = np.arange(len(steps)).repeat([len(ids) for ids, _, _ in steps])
    return TrackRows(numbers, np.unique(ids, return_inverse=True)[1], types, boxes), likelihood


def _size_likelihood(config: Config, evidence: Evidence) -> float:
    """Return how well the types' sizes and the detectors' ratios foretell the detected sides."""
    hits = np.flatnonzero(evidence.detection_type >= 0)
    detectors, kinds = evidence.detection_detector[hits], evidence.detection_type[hits]
    sizes = np.stack([config.by_type(side) for side in SIDES], axis=1)[kinds]
    ratios = np.stack([config.by_detector_and_type(f"{side}_ratio") for side in SIDES], axis=2)
    logs = np.log(evidence.detection_box[hits, SIZE] / ratios[detectors, kinds])
    noises = config.by_detector_and_type("size_noise")[detectors, kinds]
    sigmas = np.hypot(config.by_type("size_spread")[kinds], noises)[:, None]
    sigmas = np.where(sizes > 0, sigmas, _UNKNOWN_SIZE_SPREAD)
    errors = logs - np.log(np.where(sizes > 0, sizes, 1.0))
    densities = np.exp(-((errors / sigmas) ** 2) / 2) / (np.sqrt(2 * np.pi) * sigmas)
    return float(np.nansum(np.log(densities + _ODD_SIZES))) / max(len(hits), 1)
