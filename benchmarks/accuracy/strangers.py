"""Two detectors that no config was made for: VirConv's cars on KITTI, and NanoDet on one video."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.accuracy import images
from benchmarks.accuracy.drives import score
from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.image_peers import PEERS, write_peer
from benchmarks.accuracy.newcomer import write_after_init
from benchmarks.accuracy.scoring import Writer, hota_figures, scorer, tracked
from benchmarks.data import data_set


def virconv_entries(changes: Changes) -> Iterator[Entry]:
    ours = partial(write_after_init, changes)
    yield Entry("virconv", "`init`", partial(_virconv_figures, ours))
    label = "Norfair, tuned for PointRCNN"
    yield Entry("virconv", label, partial(_virconv_figures, _norfair), Role.PEER)


def video_entries(changes: Changes) -> Iterator[Entry]:
    yield Entry("video", "`camera`", partial(_video_figures, images.camera_writer(changes)))
    yield Entry("video", "`init`", partial(_video_figures, partial(write_after_init, changes)))
    off = images.camera_writer({**changes, "confusion": 0.0})
    yield Entry("video", "`camera`, confusion off", partial(_video_figures, off))
    for peer in PEERS:
        yield Entry("video", peer, partial(_video_figures, partial(write_peer, peer, 1)), Role.PEER)


def _norfair(drive: Path, out: Path) -> None:
    from benchmarks.accuracy import norfair_kitti

    norfair_kitti.write(drive, out)


def _virconv_figures(write: Writer) -> list[Figure]:
    def on_virconv(drive: Path, out: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "detections.csv").symlink_to(drive / "virconv.csv")
            Path(folder, "poses.csv").symlink_to(drive / "poses.csv")
            write(Path(folder), out)

    return hota_figures({"car": score(on_virconv)["car"]})


def _video_figures(write: Writer) -> list[Figure]:
    with tracked(data_set("video"), write) as tracks:
        scores = scorer("images")["score"](data_set("video"), tracks)
    return [*hota_figures(scores), Figure("MOTA", scores["person"]["MOTA"])]
