"""The KITTI drives as scans in memory, and their scorer."""

from functools import cache

from benchmarks.accuracy.scoring import Scores, Writer, scorer, sequences, tracked
from benchmarks.data import data_set
from ntype_phd_ros import Config, Tracker, Tracks
from ntype_phd_ros.learning.calibration.recording import Recording, find_sources, read_recordings

TYPES = ("car", "pedestrian", "cyclist")


@cache
def drives(with_truth: bool = False) -> dict[str, Recording]:
    """Return each sequence as `ntype-phd track` hands it to the filter."""
    return recordings("kitti", with_truth)


def recordings(name: str, with_truth: bool) -> dict[str, Recording]:
    """The same for any set that has a shipped config of its name."""
    folders = sequences(data_set(name))
    sources = find_sources(list(map(str, folders)), None, use_truth=with_truth)
    config = Config.load(name)
    whole = [part for source in sources for part in read_recordings(source, config, print)]
    return dict(zip((folder.name for folder in folders), whole, strict=True))


def track(config: Config, drive: Recording) -> list[Tracks]:
    tracker = Tracker(config)
    return [tracker.update(*step) for step in zip(drive.times, drive.scans, strict=True)]


def score(write: Writer) -> Scores:
    with tracked(data_set("kitti"), write) as tracks:
        return scorer("kitti")["score"](data_set("kitti"), tracks)
