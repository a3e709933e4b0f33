"""KITTI in 3D, with three lidar detectors."""

from collections.abc import Iterator
from functools import partial

from benchmarks.accuracy.drives import score
from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.kitti_folds import FOLDS, held_out_configs
from benchmarks.accuracy.scoring import Scores, hota_figures
from benchmarks.accuracy.track_files import write_ours
from ntype_phd_ros import Config

# A PHD filter cannot weigh scores, so it needs a floor.
FOR_PHD = {"all_detectors.min_score": 2.0, "extraction_threshold": 0.5, "coast_time": 0.2}


def entries(changes: Changes) -> Iterator[Entry]:
    yield ours("`kitti`", changes)
    label = f"`kitti`, {FOLDS}-fold cross-validation"
    yield Entry("kitti", label, partial(_cross_validated, changes), Role.CROSS_VALIDATED)
    for name in ("phd", "independent"):
        yield ours(f"`{name}`", {**FOR_PHD, **changes, "filter": name})
    yield Entry("kitti", "Norfair, tuned", _norfair, Role.PEER)


def ours(label: str, changes: Changes) -> Entry:
    return Entry("kitti", label, partial(_figures, changes))


def score_config(config: Config) -> Scores:
    return score(partial(write_ours, config))


def _figures(changes: Changes) -> list[Figure]:
    return hota_figures(score_config(Config.load("kitti", changes)))


def _cross_validated(changes: Changes) -> list[Figure]:
    configs = held_out_configs(changes)
    return hota_figures(score(lambda drive, out: write_ours(configs[drive.name], drive, out)))


def _norfair() -> list[Figure]:
    from benchmarks.accuracy import norfair_kitti

    return hota_figures(norfair_kitti.score_settings(norfair_kitti.TUNED))
