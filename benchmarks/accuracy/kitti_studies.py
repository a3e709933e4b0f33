"""Rows on KITTI that take more than a change of config."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.accuracy.drives import TYPES, drives, score, track
from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.kitti import score_config
from benchmarks.accuracy.kitti_folds import unlearned
from benchmarks.accuracy.scoring import hota_figures
from ntype_phd_ros import Config
from ntype_phd_ros.formats.csv.write import write_tracks
from ntype_phd_ros.learning.calibration import calibrate
from ntype_phd_ros.pipeline.pipeline import Step


def no_truth(changes: Changes) -> Iterator[Entry]:
    size = {"type.pedestrian.length": 0.7, "type.pedestrian.width": 0.55}
    for told, given in (("", {}), (", told that a pedestrian is 0.7 m x 0.55 m", size)):
        run = partial(_calibrated_without_truth, {**changes, **given})
        yield Entry("kitti", f"Calibrated without truth{told}", run)


def tune_norfair() -> Entry:
    return Entry("kitti", "Norfair, tuned further", _tuned_norfair, Role.PEER)


def one_tracker_each(changes: Changes) -> Entry:
    label = "No confusion model: one tracker for each detector"
    return Entry("kitti", label, partial(_one_tracker_each, changes))


def _calibrated_without_truth(given: Changes) -> list[Figure]:
    config = calibrate(list(drives().values()), unlearned().replace(given), given).draft.config()
    return hota_figures(score_config(config))


def _tuned_norfair() -> list[Figure]:
    from benchmarks.accuracy import norfair_kitti

    return hota_figures(norfair_kitti.tune())


def _one_tracker_each(changes: Changes) -> list[Figure]:
    """Each type is scored on the tracks of a tracker that hears only that type's detector."""
    crossed = {
        f"detector.{d}.detection_probability.{t}": 0.0 for d in TYPES for t in TYPES if d != t
    }
    scores = {}
    for kind in TYPES:
        unborn = {f"type.{other}.birth_density": 1e-30 for other in TYPES if other != kind}
        config = Config.load("kitti", {**changes, **crossed, **unborn})
        scores[kind] = score(partial(_write_heard_by, kind, config))[kind]
    return hota_figures(scores)


def _write_heard_by(detector: str, config: Config, sequence: Path, out: Path) -> None:
    drive = drives()[sequence.name]
    scans = [[scan for scan in step if scan.detector == detector] for step in drive.scans]
    steps = (
        Step(drive.start_ns + round(tracks.time * 1e9), config.frame, tracks)
        for tracks in track(config, replace(drive, scans=scans))
    )
    write_tracks(out, steps, TYPES)
