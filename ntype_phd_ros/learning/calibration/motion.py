"""Learn each type's process noises, from the detector that reports it most."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.modes import MOVING_DRIFT_SHARE
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fitting import half_turn, is_enough
from ntype_phd_ros.learning.calibration.modes import learn_modes, moves
from ntype_phd_ros.learning.calibration.noise import noise_scale, trend_of
from ntype_phd_ros.learning.calibration.recording import SIZE, XY, YAW, Z
from ntype_phd_ros.learning.process_noise import Series
from ntype_phd_ros.learning.survey.draft import Draft

_FORECAST = 1.0  # seconds


def learn_motion(evidence: Evidence, kind: int, settings: Settings, draft: Draft) -> None:
    """`settings` has the detectors' noises as they were learned."""
    hits_of = [evidence.hits(detector, kind) for detector in range(len(settings.detectors))]
    detector = int(np.argmax([len(hits) for hits in hits_of]))
    hits, name, type_name = hits_of[detector], settings.detectors[detector], settings.types[kind]
    ids, times = evidence.ids(hits), evidence.times[evidence.detection_step[hits]]
    if not is_enough(ids[1:][(np.diff(ids) == 0) & (np.diff(times) > 0)]):
        return
    own = settings.detector[name]
    scale = noise_scale(evidence, hits, trend_of(own))
    measured = evidence.detection_box[hits]
    true = evidence.object_box[evidence.detection_owner[hits]]
    measured[:, SIZE], true[:, SIZE] = np.log(measured[:, SIZE]), np.log(true[:, SIZE])
    measured[:, SIZE] -= np.log([getattr(own, f"{side}_ratio")[type_name] for side in SIDES])

    def series(axes: slice, noise: float, weights: Floats) -> Series:
        has_truth = evidence.has_truth and np.isfinite(true[:, axes]).any()
        known = true[:, axes] if has_truth else None
        return Series(ids, times, measured[:, axes], noise * scale, weights, known)

    noise, weights = own.measurement_noise[type_name], evidence.weights(hits)
    motion, drift = learn_modes(evidence, hits, kind, draft)
    # Of nearly equal values take the largest: a filter that is too loose loses no objects.
    if motion != "drives":
        best = series(XY, noise, weights).acceleration(noise, np.max)
    else:
        # Standing and drifting have terms of their own, so this one is for a good speed.
        is_moving = moves(evidence, hits)
        moving = series(XY, noise, weights * is_moving if is_enough(ids[is_moving]) else weights)
        ahead = max(round(_FORECAST / moving.period), 1)
        best = moving.acceleration(noise, np.median, MOVING_DRIFT_SHARE * drift**2, ahead)
    draft.estimate(f"type.{type_name}.process_noise", best)
    climbs = settings.type[type_name].climb_noise > 0
    for key, axes, noise, pick in (
        ("climb_noise" if climbs else "vertical_noise", slice(Z, Z + 1), own.z_noise, np.max),
        ("turn_noise", slice(YAW, YAW + 1), own.yaw_noise, np.max),
        ("size_drift", SIZE, own.size_noise[type_name], np.min),  # Real objects keep their size.
    ):
        if np.isfinite(measured[:, axes]).any():
            values = series(axes, noise, weights)
            if key == "climb_noise":
                best = values.acceleration(noise, np.median)
            else:
                best = values.drift(noise, pick, half_turn if key == "turn_noise" else np.asarray)
            draft.estimate(f"type.{type_name}.{key}", best)
