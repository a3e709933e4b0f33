"""The fused filter on KITTI with parts taken out, and with calibration on other data."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from benchmarks.data import shared_data
from benchmarks.kitti.drives import TYPES, Scores, drives, score, score_config, track
from ntype_phd_ros import Config, Scan
from ntype_phd_ros.core.fused.model import SIDES
from ntype_phd_ros.tools.calibration import calibrate
from ntype_phd_ros.tools.calibration.recording import Recording, find_sources
from ntype_phd_ros.tools.calibration.start import surveyed, without_score_floors

Rows = Iterator[tuple[str, Scores]]
FOLDS = 5
# The settings in kitti.yaml that calibration does not learn.
CHOSEN = (
    "extraction_threshold",
    "keep_threshold",
    "coast_time",
    "evidence_time",
    "own_rate_trials",
    "score_weight",
)


@cache
def unlearned() -> Config:
    """Return a config that has seen no truth: what `init` gives, with kitti's chosen settings."""
    first = shared_data() / "kitti" / next(iter(drives()))
    first_guess = surveyed(find_sources([str(first)], None, use_truth=False))
    kitti = Config.load("kitti")
    return first_guess.replace({key: getattr(kitti, key) for key in ("types", *CHOSEN)})


@cache
def held_out_config(fold: int) -> Config:
    """Calibrate on all sequences but those of one fold."""
    others = [
        drive for k, drive in enumerate(drives(with_truth=True).values()) if k % FOLDS != fold
    ]
    return calibrate(others, without_score_floors(unlearned())).draft.config()


def config_that_never_saw(name: str) -> Config:
    return held_out_config(list(drives()).index(name) % FOLDS)


def tuned() -> Rows:
    kitti = Config.load("kitti")
    yield "`fused`", score_config(kitti)
    floor = {"all_detectors.min_score": 2.0, "extraction_threshold": 0.5, "coast_time": 0.2}
    for name in ("phd", "independent"):
        yield f"`{name}`", score_config(kitti.replace(floor, filter=name))


def cross_validation() -> Rows:
    scores = score(lambda name: track(config_that_never_saw(name), drives()[name]))
    yield f"`fused`, {FOLDS}-fold cross-validation", scores


def no_truth() -> Rows:
    start = without_score_floors(unlearned())
    size = {"type.pedestrian.length": 0.7, "type.pedestrian.width": 0.55}
    for label, given in (("", {}), (", told that a pedestrian is 0.7 m x 0.55 m", size)):
        config = calibrate(list(drives().values()), start.replace(given), given).draft.config()
        yield f"`fused`, calibrated without truth{label}", score_config(config)


def ablation() -> Rows:
    kitti = Config.load("kitti")

    def by_type(name: str, value: float) -> dict[str, float]:
        return {f"type.{kind}.{name}": value for kind in TYPES}

    def by_detector(name: str, value: float) -> dict[str, float]:
        return {f"detector.{detector}.{name}": value for detector in TYPES}

    def by_pair(name: str, value: float) -> dict[str, float]:
        return {k: v for kind in TYPES for k, v in by_detector(f"{name}.{kind}", value).items()}

    no_cues = {f"existence_per_{cue}": 0.0 for cue in ("score", "hit", "motion")}
    changes = {
        "each object's own hit rates": {"own_rate_trials": 1e9, "confused_rate_trials": 1e9},
        "existence from cues": {
            **no_cues,
            **by_type("existence_offset", 0.0),
            **by_type("existence_per_range", 0.0),
            "existence_per_presence": 1.0,
        },
        "speed as evidence": by_type("speed", 0.0),
        "the types' sizes": {k: 0.0 for side in SIDES for k in by_type(side, 0.0)},
        "the detectors' size ratios": {k: 1.0 for s in SIDES for k in by_pair(f"{s}_ratio", 1.0)},
        "filtering of z, yaw and size": {
            k: 100.0
            for name in ("vertical_noise", "turn_noise", "size_drift")
            for k in by_type(name, 0)
        },
        "the field of view": by_detector("field_of_view", 2 * math.pi),
        "detection falling with range": by_pair("detection_range", 0.0)
        | by_pair("near_factor", 1.0),
        "noise by score and range": by_detector("noise_per_score", 0.0)
        | by_detector("noise_per_range", 0.0),
        "occlusion": {"occlusion_rate": 0.0},
        "heavy tails": {"heavy_tails": 0.0},
    }
    yield "Everything", score_config(kitti)
    yield "No confusion model: one tracker for each detector", _one_tracker_each(kitti)
    for idea, change in changes.items():
        yield f"Without {idea}", score_config(kitti.replace(change))


def _one_tracker_each(config: Config) -> Scores:
    """Each type is scored on the tracks of a tracker that hears only that type's detector."""
    crossed = {
        f"detector.{d}.detection_probability.{t}": 0.0 for d in TYPES for t in TYPES if d != t
    }

    def alone(kind: str) -> dict[str, float]:
        unborn = {f"type.{other}.birth_density": 1e-30 for other in TYPES if other != kind}
        own = config.replace(crossed | unborn)
        return score(lambda name: track(own, _heard_by(kind, drives()[name])))[kind]

    return {kind: alone(kind) for kind in TYPES}


def _heard_by(detector: str, drive: Recording) -> Recording:
    scans: list[list[Scan]] = [[s for s in step if s.detector == detector] for step in drive.scans]
    return replace(drive, scans=scans)
