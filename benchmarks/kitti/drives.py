"""The KITTI sequences as scans in memory, and their scorer."""

import runpy
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from benchmarks.data import shared_data
from ntype_phd_ros import Config, Tracker, Tracks
from ntype_phd_ros.formats.csv_write import write_tracks
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.tools.calibration.recording import Recording, find_sources, read_recording

TYPES = ("car", "pedestrian", "cyclist")
Scores = dict[str, dict[str, float]]


@cache
def drives(with_truth: bool = False) -> dict[str, Recording]:
    """Return each sequence as `ntype-phd track` hands it to the filter."""
    folders = sorted(path.parent for path in (shared_data() / "kitti").glob("*/label.txt"))
    sources = find_sources(list(map(str, folders)), None, use_truth=with_truth)
    config = Config.load("kitti")
    return {
        folder.name: read_recording(source, config, print)
        for folder, source in zip(folders, sources, strict=True)
    }


def track(config: Config, drive: Recording) -> list[Tracks]:
    tracker = Tracker(config)
    return [tracker.update(*step) for step in zip(drive.times, drive.scans, strict=True)]


def score(tracks_of: Callable[[str], list[Tracks]]) -> Scores:
    """Score the tracks of each sequence, by name, with the data's own `score.py`."""
    kitti = shared_data() / "kitti"
    with tempfile.TemporaryDirectory() as folder:
        for name, drive in drives().items():
            steps = (
                Step(drive.start_ns + round(tracks.time * 1e9), "odom", tracks)
                for tracks in tracks_of(name)
            )
            write_tracks(Path(folder, f"{name}.csv"), steps, TYPES)
        return runpy.run_path(str(kitti / "score.py"))["score"](kitti, Path(folder))


def score_config(config: Config) -> Scores:
    return score(lambda name: track(config, drives()[name]))


def mean_hota(scores: Scores) -> float:
    return sum(figures["HOTA"] for figures in scores.values()) / len(scores)
