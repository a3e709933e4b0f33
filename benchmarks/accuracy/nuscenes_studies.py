"""Rows on nuScenes that take more than a change of config."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy import nuscenes
from benchmarks.accuracy.drives import track
from benchmarks.accuracy.entry import Changes, Entry, Figure
from benchmarks.accuracy.track_files import write_rows
from ntype_phd_ros import Config
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.learning.calibration import calibrate
from ntype_phd_ros.learning.calibration.recording import Recording
from ntype_phd_ros.learning.calibration.self_labelling import only


def one_tracker_each(changes: Changes) -> Entry:
    label = "No confusion model: one tracker for each class, each calibrated alone"
    return Entry("nuscenes", label, partial(_one_tracker_each, changes))


def _one_tracker_each(changes: Changes) -> list[Figure]:
    """To each, the objects of the other classes are clutter."""
    configs = []
    for kind in Config.load("nuscenes").types:
        usable, values = known_keys((kind,), (kind,)), nuscenes.unlearned().to_dict()
        own = {key: value for key, value in values.items() if key in usable}
        start = Config({**own, **changes}, types=[kind], detectors=[kind])
        scenes = [_of_one_class(kind, scene) for scene in nuscenes.scenes().values()]
        configs.append(calibrate(scenes, start, changes).draft.config())
    for_amota = [config.replace(nuscenes.FOR_AMOTA) for config in configs]
    return nuscenes.figures(partial(_write, for_amota), partial(_write, configs))


def _of_one_class(kind: str, scene: Recording) -> Recording:
    scans = [[scan for scan in step if scan.detector == kind] for step in scene.scans]
    is_own = np.array([name == kind for name in scene.objects.types], dtype=bool)
    return replace(scene, scans=scans, objects=only(scene.objects, is_own))


def _write(configs: list[Config], folder: Path, out: Path) -> None:
    scene, rows = nuscenes.scenes()[folder.name], []
    for config in configs:
        (kind,) = config.types
        for tracks in track(config, _of_one_class(kind, scene)):
            time = scene.start_ns / 1e9 + tracks.time
            columns = zip(tracks.ids, tracks.positions, tracks.existence, strict=True)
            rows += [[time, f"{kind}{label}", kind, x, y, p] for label, (x, y, _), p in columns]
    write_rows(out, ("x", "y", "existence"), rows)
