"""The numbers behind the report's panels: what was measured in bins, and what configs expect.

A config is asked about the very detections in a bin, through the filter's own sensor models. So
its curve can be compared with the bins, though score, range and noise all vary together.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel
from ntype_phd_ros.core.fused.model import DetectionModel, Scores
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.sensors import one_sensor
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import spread
from ntype_phd_ros.learning.calibration.noise import box_errors
from ntype_phd_ros.learning.calibration.recording import SIZE, XY

_MOST_BINS, _ROWS_PER_BIN = 12, 15
_RANGE_BANDS = 4
_BY_DIRECTION = {"noise along the ray": [0], "noise across the ray": [1]}
_HALF_A_ROW = 0.5  # stands in for none, so that a bin of one kind still has a bound


class Curve(NamedTuple):
    """One panel. With no bins, `subject` says why."""

    subject: str
    x_label: str = ""
    y_label: str = ""
    x: Floats = np.empty(0)  # [bins]
    measured: Floats = np.empty(0)
    bounds: Floats = np.empty(0)  # 1 where the truth is above `measured`, -1 below, else 0
    expected: Mapping[str, Floats] = {}  # by the name of the config


def score_curve(evidence: Evidence, detector: int, configs: Mapping[str, Config]) -> Curve:
    """Return the log likelihood ratio of the detector's own type against clutter, by score."""
    scores = evidence.detection_score
    hits, false = evidence.hits(detector, evidence.own_types[detector]), evidence.clutter(detector)
    hits, false = hits[np.isfinite(scores[hits])], false[np.isfinite(scores[false])]
    if len(hits) < _ROWS_PER_BIN:
        return Curve("too few detections of objects have a score")
    if len(false) < _ROWS_PER_BIN:
        return Curve("too few false detections to compare scores")
    rows = np.concatenate([hits, false])
    if not np.ptp(scores[rows]):
        return Curve("all scores are the same")
    is_hit = np.arange(len(rows)) < len(hits)
    weights = np.concatenate([evidence.weights(hits), np.ones(len(false))])
    # Both kinds count alike for the edges, or the commoner would take all the bins.
    balanced = weights / np.where(is_hit, weights[is_hit].sum(), len(false))
    bins = _bins(scores[rows], balanced)

    # Far things score low, and clutter lies elsewhere than objects. So, like the model, compare
    # at equal range: this is Mantel and Haenszel's pooled ratio over bands of range.
    bands = _bins(np.nan_to_num(evidence.detection_range[rows]), balanced, _RANGE_BANDS)
    counts = np.zeros((2, bins.max() + 1, bands.max() + 1))
    np.add.at(counts, (is_hit.astype(int), bins, bands), weights)
    totals = counts.sum(axis=1)  # [clutter or hit, band]
    shares = totals[::-1] / totals.sum(axis=0)  # of the other kind
    against, in_favour = (counts * shares[:, None]).sum(axis=2)
    least = _HALF_A_ROW * totals[::-1].sum(axis=1) / totals.sum()
    measured = np.log(
        np.where(in_favour, in_favour, least[1]) / np.where(against, against, least[0])
    )
    measured[(against == 0) & (in_favour == 0)] = np.nan
    expected = {
        name: _means(_log_ratios(evidence, detector, rows, config), balanced, bins)
        for name, config in _comparable(evidence, detector, configs).items()
    }
    x, bounds = _means(scores[rows], balanced, bins), np.sign(in_favour) - np.sign(against)
    return Curve("scores", "score", "log likelihood ratio", x, measured, bounds, expected)


def noise_curves(evidence: Evidence, detector: int, configs: Mapping[str, Config]) -> list[Curve]:
    """Return the standard deviation of the position, by range or by what stands in for it."""
    name, configs = evidence.settings.detectors[detector], _comparable(evidence, detector, configs)
    hits, errors = box_errors(evidence, evidence.hits(detector, evidence.own_types[detector]))
    errors = errors[:, XY]
    if evidence.in_image:
        sides = evidence.detection_box[hits, SIZE][:, :2]
        x_label, x = "box size (square root of its area)", np.sqrt(sides.prod(axis=1))
        y_label, errors = "sideways error / width", errors / sides
        axes_of = {"noise": [0]}
    else:
        fused = [config.detector[name] for config in configs.values() if config.filter == "fused"]
        has_rays = any(settings.depth_noise or settings.bearing_noise for settings in fused)
        x_label, x = _stand_in_for_range(evidence, hits, has_rays)
        y_label = f"error ({'pixels' if evidence.settings.in_pixels else 'm'})"
        turned = (errors @ [1, 1j]) * np.exp(-1j * np.angle(evidence.rays(hits)))
        errors = np.column_stack([turned.real, turned.imag])
        axes_of = _BY_DIRECTION if has_rays else {"noise": [0, 1]}
    is_known = np.isfinite(x) & np.isfinite(errors).all(axis=1)
    hits, errors, x = hits[is_known], errors[is_known], x[is_known]
    if len(hits) < _ROWS_PER_BIN:
        return [Curve("too few detections to measure the noise")]

    weights = evidence.weights(hits)
    bins = _bins(x, weights)
    noises = {key: _noises(evidence, detector, hits, config) for key, config in configs.items()}
    curves = []
    for subject, axes in axes_of.items():
        measured = np.array(
            [spread(errors[bins == b][:, axes], weights[bins == b]) for b in range(bins.max() + 1)]
        )
        expected = {k: _means(n[:, axes].mean(axis=1), weights, bins) for k, n in noises.items()}
        centres, bounds = _means(x, weights, bins), np.zeros(len(measured))
        curves.append(Curve(subject, x_label, y_label, centres, measured, bounds, expected))
    return curves


def _comparable(
    evidence: Evidence, detector: int, configs: Mapping[str, Config]
) -> dict[str, Config]:
    """Return the configs that know this detector and its type."""
    name = evidence.settings.detectors[detector]
    kind = evidence.settings.detector[name].type
    return {key: c for key, c in configs.items() if name in c.detector and kind in c.type}


def _stand_in_for_range(evidence: Evidence, hits: Ints, has_rays: bool) -> tuple[str, Floats]:
    ranges, scores = evidence.detection_range[hits], evidence.detection_score[hits]
    if np.isfinite(ranges).any():
        return "range (m)", ranges
    if not has_rays and len(np.unique(scores[np.isfinite(scores)])) > 1:
        return "score (the range is not known)", scores
    return "distance from the origin", np.abs(evidence.rays(hits))


def _read(
    evidence: Evidence, detector: int, rows: Ints, config: Config
) -> tuple[MeasurementModel, DetectionModel]:
    """Read the detections as one scan, with each straight ahead of a sensor at the origin."""
    has_pose = np.isfinite(evidence.detection_range[rows]).any()
    scan = Scan(
        evidence.settings.detectors[detector],
        np.abs(evidence.rays(rows))[:, None] * (1.0, 0.0),
        sizes=evidence.detection_box[rows, SIZE],
        scores=evidence.detection_score[rows],
        sensor_pose=(0.0, 0.0, 0.0) if has_pose else None,
    )
    sensor = one_sensor(config, config.in_image)
    detection = DetectionModel(config, [sensor], sensor.space.birth_density)
    return sensor.read(Detections([scan], config.detectors)), detection


def _own_type(evidence: Evidence, detector: int, config: Config) -> int:
    return config.types.index(evidence.settings.types[evidence.own_types[detector]])


def _log_ratios(evidence: Evidence, detector: int, rows: Ints, config: Config) -> Floats:
    if config.filter != "fused":  # The PHD filters do not weigh scores.
        return np.zeros(len(rows))
    model, detection = _read(evidence, detector, rows, config)
    ratios = Scores(model.detections, model.range_offsets, detection).ratios
    return np.log(ratios[:, _own_type(evidence, detector, config)])


def _noises(evidence: Evidence, detector: int, hits: Ints, config: Config) -> Floats:
    """Return standard deviations [n, 2], in the units and the directions of the panel."""
    own, name = _own_type(evidence, detector, config), evidence.settings.detectors[detector]
    types = np.eye(len(config.types))[np.full(len(hits), own)]
    measured = _read(evidence, detector, hits, config)[0].measure(np.arange(len(hits)), types)
    noises = np.sqrt(
        measured.variances[:, XY] if config.in_image else measured.noises.diagonal(0, 1, 2)
    )
    if config.filter != "fused":
        noises[:] = config.detector[name].measurement_noise[config.types[own]]
    return noises / evidence.detection_box[hits, SIZE][:, :2] if evidence.in_image else noises


def _bins(values: Floats, weights: Floats, most: int = _MOST_BINS) -> Ints:
    """Return each value's bin. Bins weigh about the same, and equal values share one."""
    count = min(most, max(1, len(values) // _ROWS_PER_BIN))
    order = values.argsort()
    reached = weights[order].cumsum() / weights.sum()
    edges = values[order][reached.searchsorted(np.arange(1, count) / count)]
    return np.unique(edges.searchsorted(values), return_inverse=True)[1]


def _means(values: Floats, weights: Floats, bins: Ints) -> Floats:
    return np.bincount(bins, values * weights) / np.bincount(bins, weights)
