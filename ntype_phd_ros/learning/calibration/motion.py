"""Learn process noise: try a range of values in small Kalman filters, and keep the best.

The best ends up nearest the truth or, with no truth, nearest the next detection. For x and y both
count, since a track must also find its next detection. This allows for what a formula would miss,
such as errors that last and a vehicle pose that shakes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.motion import ACCELERATION_TIME
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.modes import MOVING_DRIFT_SHARE
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import half_turn, is_enough
from ntype_phd_ros.learning.calibration.modes import learn_modes, moves
from ntype_phd_ros.learning.calibration.noise import noise_scale, trend_of
from ntype_phd_ros.learning.calibration.recording import SIZE, XY, YAW, Z
from ntype_phd_ros.learning.survey.draft import Draft

_PIECE = 100  # detections; long tracks are cut up so that all can be filtered side by side
_STEPS = np.geomspace(0.01, 10, 31)[:, None, None]  # of process noise in a scan over sensor noise
# Of nearly equal values take the largest: a filter that is too loose loses no objects.
_NEARLY_EQUAL = 1.01
_FORECAST = 1.0  # seconds


class _Series(NamedTuple):
    """Pieces of tracks side by side, padded with NaN."""

    measured: Floats  # [time, pieces, axes]
    true: Floats | None
    gaps: Floats  # [time, pieces, 1] seconds since the detection before
    variances: Floats  # [time, pieces, 1]
    weights: Floats  # [time, pieces, 1]


def learn_motion(evidence: Evidence, kind: int, settings: Settings, draft: Draft) -> None:
    """`settings` has the detectors' noises as they were learned."""
    hits_of = [evidence.hits(detector, kind) for detector in range(len(settings.detectors))]
    detector = int(np.argmax([len(hits) for hits in hits_of]))
    hits, name, type_name = hits_of[detector], settings.detectors[detector], settings.types[kind]
    ids, times = evidence.ids(hits), evidence.times[evidence.detection_step[hits]]
    gaps = np.diff(times, prepend=0.0) * (np.diff(ids, prepend=-1) == 0)
    if not is_enough(ids[gaps > 0]):
        return
    period = float(np.median(gaps[gaps > 0]))
    own = settings.detector[name]
    scale = noise_scale(evidence, hits, trend_of(own))
    measured, true = (
        evidence.detection_box[hits],
        evidence.object_box[evidence.detection_owner[hits]],
    )
    measured[:, SIZE], true[:, SIZE] = np.log(measured[:, SIZE]), np.log(true[:, SIZE])
    measured[:, SIZE] -= np.log([getattr(own, f"{side}_ratio")[type_name] for side in SIDES])
    padded = _side_by_side(ids)

    def series(axes: slice, noise: float) -> _Series:
        has_truth = evidence.has_truth and np.isfinite(true[:, axes]).any()
        return _Series(
            padded(measured[:, axes]),
            padded(true[:, axes]) if has_truth else None,
            padded(gaps[:, None]),
            padded((noise * scale[:, None]) ** 2),
            padded(evidence.weights(hits)[:, None]),
        )

    noise, (motion, drift) = (
        own.measurement_noise[type_name],
        learn_modes(evidence, hits, kind, draft),
    )
    choices, places = _STEPS * noise / period**2, series(XY, noise)
    if motion != "drives":
        best = _best(choices, _accelerating(places, choices, 0.0, 0))
    else:
        # Standing and drifting have terms of their own, so this one is for a good speed.
        if is_enough(ids[is_moving := moves(evidence, hits)]):
            weights = np.where(is_moving, evidence.weights(hits), 0.0)
            places = places._replace(weights=padded(weights[:, None]))
        ahead = max(round(_FORECAST / period), 1)
        losses = _accelerating(places, choices, MOVING_DRIFT_SHARE * drift**2, ahead)
        best = _best(choices, losses, np.median)
    draft.estimate(f"type.{type_name}.process_noise", best)
    for key, axes, noise in (
        ("vertical_noise", slice(Z, Z + 1), own.z_noise),
        ("turn_noise", slice(YAW, YAW + 1), own.yaw_noise),
        ("size_drift", SIZE, own.size_noise[type_name]),
    ):
        if np.isfinite(measured[:, axes]).any():
            choices = _STEPS * noise / period**0.5
            wrap = half_turn if key == "turn_noise" else np.asarray
            losses = _wandering(series(axes, noise), choices, wrap)
            # Size is the exception: real objects keep theirs, so take the smallest.
            pick = _best(choices, losses, np.min if key == "size_drift" else np.max)
            draft.estimate(f"type.{type_name}.{key}", pick)


def _side_by_side(ids: Ints) -> Callable[[Floats], Floats]:
    place = (np.arange(len(ids)) - ids.searchsorted(ids)) % _PIECE
    piece = np.cumsum(place == 0) - 1

    def padded(values: Floats) -> Floats:
        table = np.full((place.max() + 1, piece[-1] + 1, values.shape[1]), np.nan)
        table[place, piece] = values
        return table

    return padded


def _best(choices: Floats, losses: Floats, pick: Callable[[Floats], float] = np.max) -> float:
    return float(pick(choices.ravel()[losses <= _NEARLY_EQUAL * losses.min()]))


def _accelerating(series: _Series, sigmas: Floats, drift_variance: float, ahead: int) -> Floats:
    """Return the summed error of a constant-velocity filter, for each of `sigmas`.

    That is the error of its forecast for so many detections `ahead`, unless this is 0.
    """
    times = series.gaps.cumsum(axis=0)
    position, velocity = series.measured[0] + 0 * sigmas, 0 * sigmas
    pp, pv = series.variances[0], 0 * sigmas
    vv = 1e4 * sigmas.max() ** 2 * np.nanmax(series.gaps) ** 2 + 0 * sigmas
    losses = np.zeros(len(sigmas))
    for k in range(1, len(series.measured)):
        dt = np.maximum(series.gaps[k], 1e-9)
        q = sigmas**2 * np.maximum(1, ACCELERATION_TIME / dt) * dt**2
        pp, pv, vv = pp + dt * (2 * pv + dt * vv) + q * dt**2 / 4, pv + dt * vv + q * dt / 2, vv + q
        position, pp = position + velocity * dt, pp + drift_variance * dt
        error, total = series.measured[k] - position, pp + series.variances[k]
        position, velocity = position + pp / total * error, velocity + pv / total * error
        pp, pv, vv = pp - pp * pp / total, pv - pp * pv / total, vv - pv * pv / total
        miss = np.abs(error) + (0 if series.true is None else np.abs(series.true[k] - position))
        if ahead:
            later = min(k + ahead, len(times) - 1)
            miss = np.abs(series.measured[later] - position - velocity * (times[later] - times[k]))
        losses += np.nansum(miss * series.weights[k], axis=(1, 2)) * (k > 1)
    return losses


def _wandering(series: _Series, sigmas: Floats, wrap: Callable[[Floats], Floats]) -> Floats:
    """The same for a value that takes a random walk."""
    value, variance = series.measured[0] + 0 * sigmas, series.variances[0]
    losses = np.zeros(len(sigmas))
    for k in range(1, len(series.measured)):
        variance = variance + sigmas**2 * series.gaps[k]
        error, gain = wrap(series.measured[k] - value), variance / (variance + series.variances[k])
        value, variance = value + gain * error, variance * (1 - gain)
        miss = error if series.true is None else wrap(series.true[k] - value)
        losses += np.nansum(np.abs(miss) * series.weights[k], axis=(1, 2))
    return losses
