"""Configs for KITTI that have not seen the truth of the drive that they track."""

from functools import cache

from benchmarks.accuracy.drives import drives
from benchmarks.accuracy.entry import Changes
from benchmarks.accuracy.scoring import sequences
from benchmarks.data import data_set
from ntype_phd_ros import Config
from ntype_phd_ros.learning.calibration import calibrate
from ntype_phd_ros.learning.calibration.recording import find_sources
from ntype_phd_ros.learning.calibration.start import surveyed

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
    first = sequences(data_set("kitti"))[0]
    first_guess = surveyed(find_sources([str(first)], None, use_truth=False))
    kitti = Config.load("kitti")
    chosen = {key: getattr(kitti, key) for key in ("types", *CHOSEN)}
    return first_guess.replace(chosen)


def held_out_configs(changes: Changes) -> dict[str, Config]:
    """Return for each drive a config that is calibrated on the other folds. `changes` are kept."""
    every, configs = drives(with_truth=True), {}
    for fold in range(FOLDS):
        held_out = list(every)[fold::FOLDS]
        others = [drive for name, drive in every.items() if name not in held_out]
        config = calibrate(others, unlearned().replace(changes), changes).draft.config()
        configs.update(dict.fromkeys(held_out, config))
    return configs
